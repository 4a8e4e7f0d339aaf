"""rmlib disc"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..._curves import LightCurve
from ..._fitting import fit_disc
from ..._problems import InputError, check_choice, collecting
from ..._results import about_notes, check_redshift
from .. import output, record, text
from .inputs import curves, effort, keywords, model


def _position(name: str, bands: list[LightCurve], files: list[str]) -> int:
    """The index of the band to exclude, from its file as that was given or from its name."""
    paths = [Path(file) for file in files] if len(files) == len(bands) else []
    names = [band.name for band in bands]
    if paths.count(Path(name)) == 1:
        return paths.index(Path(name))
    check_choice("band", name, names)
    if names.count(name) > 1:
        raise InputError(f"several bands are called {name}; exclude one by its path")
    return names.index(name)


def run(options: Namespace) -> None:
    bands = curves(options)
    check_redshift(options.redshift or 0)
    output.check_outputs(options, "report", "table")
    left_out = [_position(name, bands, options.files) for name in options.exclude]
    kept = [band for n, band in enumerate(bands) if n not in left_out]
    settings = keywords(options, "wavelengths", "lags", "slope", "seed")
    with collecting() as notes:
        chosen = model(options.model, options)
        disc = fit_disc(bands, exclude=left_out, model=chosen, **settings, **effort(options))
    first, *others = kept
    entries = [
        {
            "name": band.name,
            "wavelength": wavelength,
            "disc": record.estimate(fit, options.redshift),
            "free": record.estimate(free),
        }
        for band, wavelength, fit, free in zip(
            others, disc.wavelengths[1:], disc.bands, disc.free, strict=True
        )
    ]
    size = record.estimate(disc.size, options.redshift)
    slope = record.estimate(disc.slope)
    outliers = record.outliers(disc.bands)
    rows = [
        {"band": e["name"], "wavelength": f"{e['wavelength']:g}"}
        | {f"{kind} lag (d)": text.interval(e[kind]) for kind in ("disc", "free")}
        for e in entries
    ]

    def figures(plots: Any) -> dict[str, Any]:
        found = {"The disc with its 68% band, and the free lags.": plots.disc(disc)}
        return found | output.joint_figures(plots, disc.bands)

    headline = [
        f"Size at {disc.wavelengths[0]:g}: {text.interval(size)} light days",
        f"Slope: {options.slope:g}, fixed" if options.slope else f"Slope: {text.interval(slope)}",
    ]
    if "rest_frame" in size:
        headline.append(f"Size in the rest frame: {text.interval(size['rest_frame'])} light days")
    cautions = about_notes(notes) + disc._cautions()
    title = f"A disc driven by {first.name}"
    remarks = text.shared_errors({entry["name"]: entry["disc"] for entry in entries})
    remarks += text.outliers(outliers)
    section = output.Section(title, headline, rows, remarks, cautions, figures)
    results = {"size": size, "slope": slope, "lines": entries}
    results |= {"warnings": section.warnings, "outliers": outliers}
    settings |= keywords(options, "model", "exclude", "keep_outliers")
    output.give(options, bands, settings, results, [section])
    output.write_table(options, disc)
