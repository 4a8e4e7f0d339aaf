"""rmlib lag"""

from argparse import Namespace
from typing import Any

from ..._curves import check_pair
from ..._measure import measure
from ..._problems import Caution, collecting
from ..._results import (
    ESTIMATORS,
    FLOOR,
    Measurement,
    about_notes,
    ranked,
)
from .. import output, record, text
from .inputs import curves, keywords, masses, model


def _headline(mean: dict[str, Any]) -> list[str]:
    lines = [f"Mean lag: {text.interval(mean)} d"]
    if mean["lower_limit"]:
        lines[0] += " (a lower limit, with 84% probability)"
        lines.append(f"Lag of the response's core: {text.interval(mean['core'])} d")
    if "rest_frame" in mean:
        lines.append(f"In the rest frame: {text.interval(mean['rest_frame'])} d")
    if "mass" in mean:
        lines.append(f"Black-hole mass: {text.mass(mean)} Msun")
    return lines


def _section(found: Measurement, entry: dict[str, Any], cautions: list[Caution]) -> output.Section:
    low, high = entry["lags"]
    headline = _headline(entry["flexible"])
    if found.lower_limit:
        headline.append(
            f"To bound the mean lag, follow both curves for longer than these "
            f"{found.line.span:.0f} d, through more rises and falls of the continuum."
        )
    chance = f"{found.false_alarm:.2g}"
    if found.false_alarm <= FLOOR:
        chance += " or less"
    headline.append(f"False-alarm probability: {chance}")
    headline.append(f"Peak correlation: r_max = {entry['r_max']:.2f}")
    remarks = [f"ln Bayes factor for an echo: {found.log_bayes_factor:.1f}"]
    if entry["iccf_lags"][0] < low or entry["iccf_lags"][1] > high * 1.001:
        remarks.append(
            "To hold its peak, the ICCF ran from {:g} to {:g} d".format(*entry["iccf_lags"])
        )

    remarks += text.shared_errors({entry["name"]: entry["flexible"]})
    remarks += text.outliers(entry["outliers"])

    def figures(plots: Any) -> dict[str, Any]:
        return {
            "The flexible model's response and its mean lag, with 68% bands.": plots.response(
                found.flexible
            ),
            "The flexible model and its background, with 68% bands.": plots.curves(
                [found.continuum, found.line], found.prediction, outliers=found.outliers
            ),
            output.RESIDUALS: plots.residuals(found.flexible),
            "The cross-correlation function, and each estimator's lags.": plots.lags(
                found.iccf, {"flexible": found.flexible, **found.estimates}
            ),
            "The standard model's posterior.": plots.parameters(found.posterior),
        }

    title = f"{entry['name']} against {found.continuum.name}, lags from {low:g} to {high:g} d"
    checks = text.rows(
        "cross-check", {text.NAMES.get(name, name): entry[name] for name in ESTIMATORS}
    )
    return output.Section(title, headline, checks, remarks, cautions, figures)


def run(options: Namespace) -> None:
    with collecting() as notes:
        continuum, *lines = given = curves(options)
    with collecting():  # Refuse a bad pair before the slow part. Each measurement warns again.
        for line in lines:
            check_pair(continuum, line, options.lags)
    weighing = masses(options, len(lines))
    output.check_outputs(options, "report", "table")

    settings = keywords(options, "lags", "step", "draws", "detrend", "seed", "min_r", "thorough")
    measured = []
    entries = []
    sections = []
    for line, mass in zip(lines, weighing, strict=True):
        found = measure(continuum, line, model=model("flexible", options), **settings)
        cautions = found._cautions() + about_notes(notes)
        cautions += output.about_mass(options)
        measured.append(found)
        entry = record.measurement(found, options.redshift, mass) | {"warnings": ranked(cautions)}
        entries.append(entry)
        sections.append(_section(found, entry, cautions))
    settings |= keywords(options, "keep_outliers")
    output.give(options, given, settings, {"lines": entries}, sections)
    output.write_table(options, measured)
