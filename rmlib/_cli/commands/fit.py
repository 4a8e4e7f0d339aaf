"""rmlib fit"""

from argparse import Namespace
from typing import Any

from ..._fitting import fit_lags
from ..._problems import collecting
from ..._results import about_lines, about_notes
from .. import output, record, text
from .inputs import curves, effort, keywords, masses, model


def run(options: Namespace) -> None:
    continuum, *lines = given = curves(options)
    weighing = masses(options, len(lines))
    output.check_outputs(options, "report", "table")
    options.model = options.model or ("robust" if options.leak else "flexible")
    with collecting() as notes:
        fits = fit_lags(
            continuum,
            lines,
            model=model(options.model, options),
            trend=options.detrend,
            **keywords(options, "lags", "leak", "seed"),
            **effort(options),
        )
    entries: list[dict[str, Any]] = []
    for line, fit, mass in zip(lines, fits, weighing, strict=True):
        entry = record.estimate(fit, options.redshift, mass)
        entries.append({"name": line.name, "lags": list(fit.lags)} | entry)

    def figures(plots: Any) -> dict[str, Any]:
        found = output.joint_figures(plots, fits, with_model=not options.leak)
        return found | {"The posterior of each line's lag.": plots.distributions(fits)}

    rows = [row for entry in entries for row in text.rows("line", {entry["name"]: entry})]
    title = f"Lags against {continuum.name}, from one {options.model} model"
    outliers = record.outliers(fits)
    remarks = text.shared_errors({entry["name"]: entry for entry in entries})
    remarks += text.outliers(outliers)
    if options.leak:
        title += " with a leak"
        remarks += [f"Leak in {e['name']}: {e['parameters']['leak']:.3g}" for e in entries]
    for entry in entries:
        if entry.get("lower_limit"):
            remarks.append(f"Lag of the core of {entry['name']}: {text.interval(entry['core'])} d")
    cautions = about_notes(notes) + about_lines(fits) + output.about_mass(options)
    section = output.Section(title, [], rows, remarks, cautions, figures)
    settings = keywords(options, "lags", "model", "leak", "seed", "detrend", "keep_outliers")
    results = {"lines": entries, "warnings": section.warnings, "outliers": outliers}
    output.give(options, given, settings, results, [section])
    output.write_table(options, fits)
