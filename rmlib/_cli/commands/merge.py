"""rmlib merge"""

from argparse import Namespace
from typing import Any

from ..._cleaning import intercalibrate
from ..._curves import LightCurve, joined
from ..._io import check_format, reader, write
from ..._problems import Cause, InputError, collecting
from .. import output, text
from .choosing import chosen
from .inputs import each_file, keywords


def _curve(options: Namespace) -> LightCurve:
    if options.example or not options.files:
        raise InputError("give a file for each telescope, or one that names them in a column")
    if options.bands and len(options.bands) == 1:
        options.bands *= len(options.files)
    curves = each_file(options)
    if len(options.files) > 1:
        curves = [joined(curves, reader.telescope_names(options.files))]
    if len(curves) > 1:
        raise InputError(
            f"{options.files[0]} holds {len(curves)} bands; choose one with --bands or, if they "
            "are telescopes, name their column with --telescope-column"
        )
    return chosen(curves, options)[0]


def run(options: Namespace) -> None:
    if options.out:
        check_format(options.out, options.format)
    elif options.format:
        raise InputError("--format is that of the merged curve; give --out too")
    curve = _curve(options)
    output.check_outputs(options, "out", "plot", "report")
    settings = keywords(options, "reference", "seed")
    with collecting():  # The result repeats them.
        found = intercalibrate(curve, **settings)
    if options.out:
        write(found.curve, options.out, options.format)
    output.write_plot(options, lambda plots: plots.intercalibration(found))

    def figures(plots: Any) -> dict[str, Any]:
        return {"The curve before and after.": plots.intercalibration(found)}

    remarks = ["Calibrated flux = scale x raw flux + offset. The extra error is in the raw unit."]
    remarks += [text for cause, text in found._cautions() if cause == Cause.OUTLIERS]
    remarks.append(f"Wrote {options.out}" if options.out else "--out writes the merged curve.")
    section = output.Section(
        title=f"{len(found.table)} telescopes on the scale of {found.reference}",
        headline=[],
        rows=text.calibration(found.table.to_dict(orient="index")),
        remarks=remarks,
        cautions=found._cautions(),
        figures=figures,
    )
    results = {
        "reference": found.reference,
        "telescopes": found.table.to_dict(orient="index"),
        "outliers": curve.time[found.outliers].tolist(),
        "warnings": section.warnings,
    }
    output.give(options, [curve], settings, results, [section])
