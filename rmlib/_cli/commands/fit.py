"""rmlib fit"""

from argparse import Namespace
from typing import Any

from ..._fitting import fit_lags
from ..._problems import Cause, Caution, collecting
from ..._results import about_notes
from ..._tables.entries import entries_of
from ..._tables.numbers import numbers
from .. import output, record, text
from .inputs import curves, effort, keywords, masses, model


def run(options: Namespace) -> None:
    continuum, *lines = given = curves(options)
    weighing = masses(options, len(lines))
    output.check_outputs(options, "report", "table", "plot")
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
    if options.leak and options.mass_from == "centroid":  # A leak drags that to zero.
        options.mass_from = "median"
    entries = list(entries_of(fits))
    records = []
    headline = []
    cautions = about_notes(notes) + output.about_mass(options)
    for entry, mass in zip(entries, weighing, strict=True):
        said = record.line(entry, options.redshift, mass) | numbers(
            entry.fit, options.redshift, mass
        )
        records.append(said)
        answer = text.answer(said, said, entry.false_alarm, options.mass_from)
        answer += [f"Leak: {said['parameters']['leak']:.3g}"] if options.leak else []
        headline += [f"{said['name']}:", *(f"  {words}" for words in answer)]
        for cause, words in entry.cautions:
            cautions.append(
                Caution(cause, words if cause == Cause.OUTLIERS else f"{said['name']}: {words}")
            )

    def figures(plots: Any) -> dict[str, Any]:
        found = output.joint_figures(plots, fits, with_model=not options.leak)
        return found | {"The posterior of each line's mean lag.": plots.distributions(fits)}

    title = f"Lags against {continuum.name}, from one {options.model} model"
    title += " with a leak" if options.leak else ""
    outliers = record.outliers(fits)
    shared = text.shared_errors({said["name"]: said for said in records})
    section = output.Section(
        title, headline, [], text.outliers(outliers), cautions, figures, shared
    )
    settings = keywords(options, "lags", "model", "leak", "seed", "detrend", "keep_outliers")
    results = {"lines": records, "warnings": section.warnings, "outliers": outliers}
    output.give(options, given, settings, results, [section])
    output.for_a_paper(options, entries)
