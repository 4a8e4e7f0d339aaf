"""rmlib lag"""

from argparse import Namespace
from functools import partial
from typing import Any

from ..._curves import check_pair
from ..._measure import measure
from ..._problems import collecting
from ..._results import Measurement, about_notes
from ..._tables.entries import entries_of
from ..._tables.numbers import unit_of
from .. import output, record, text
from .inputs import curves, keywords, masses, model

_OTHERS = "posterior", "robust", "peak"
_CORNER = "lag", "width", "scale", "tail_share", "tail_time"


def _details(found: Measurement, line: dict[str, Any]) -> list[str]:
    unit = unit_of(line["median_lag"])
    others = {"core": line["flexible"]["core"]} | {text.NAMES.get(k, k): line[k] for k in _OTHERS}
    return [
        *(f"Cross-check, {name}: {text.lag(each, unit)}" for name, each in others.items()),
        f"ln Bayes factor for an echo: {found.log_bayes_factor:.1f}",
        *text.shared_errors({line["name"]: line["flexible"]}),
    ]


def _figures(found: Measurement, plots: Any) -> dict[str, Any]:
    fit = found.flexible
    return {
        "The flexible model and its background, with 68% bands.": plots.curves(
            found.curves, found.prediction, outliers=found.outliers
        ),
        "The response and its lags, with 68% bands.": plots.response(fit),
        output.RESIDUALS: plots.residuals(fit),
        "The cross-correlation function, and each estimator's lags.": plots.lags(
            found.iccf, {"median": found.median_lag, "flexible": fit, **found.estimates}
        ),
        "The posterior of the response. Its lag is the mean lag.": plots.parameters(fit, _CORNER),
    }


def run(options: Namespace) -> None:
    with collecting() as notes:
        continuum, *lines = given = curves(options)
    with collecting():  # Refuse a bad pair before the slow part. Each measurement warns again.
        for line in lines:
            check_pair(continuum, line, options.lags)
    weighing = masses(options, len(lines))
    output.check_outputs(options, "report", "table", "plot")

    settings = keywords(options, "lags", "step", "draws", "detrend", "seed", "min_r", "thorough")
    entries = []
    records = []
    sections = []
    for line, mass in zip(lines, weighing, strict=True):
        found = measure(continuum, line, model=model("flexible", options), **settings)
        (entry,) = entries_of(found)
        said = record.line(entry, options.redshift, mass)
        said |= record.measurement(found, options.redshift, mass)
        section = output.Section(
            "{} against {}, lags from {:g} to {:g} d".format(
                line.name, continuum.name, *said["lags"]
            ),
            text.answer(said, said["flexible"], entry.false_alarm, options.mass_from),
            [],
            text.outliers(said["outliers"]),
            entry.cautions + about_notes(notes) + output.about_mass(options),
            partial(_figures, found),
            _details(found, said),
        )
        entries.append(entry)
        records.append(said | {"warnings": section.warnings})
        sections.append(section)
    settings |= keywords(options, "keep_outliers")
    output.give(options, given, settings, {"lines": records}, sections)
    output.for_a_paper(options, entries)
