"""rmlib lag"""

from argparse import Namespace
from typing import Any

from ..._curves import check_pair
from ..._measure import measure
from ..._problems import Cause, Caution, InputError, collecting
from ..._results import (
    ESTIMATORS,
    Measurement,
    about_notes,
    black_hole_mass,
    check_redshift,
    ranked,
)
from ..._significance.false_alarm import FLOOR
from .. import output, record, text
from .inputs import curves, keywords, model


def _masses(options: Namespace, count: int) -> list[dict[str, float] | None]:
    widths = options.line_width
    factor = options.virial_factor
    if widths is None and factor is None:
        return [None] * count
    if widths is None or factor is None:
        raise InputError("a mass needs both --line-width and the --virial-factor that suits it")
    if len(widths) not in (1, count):
        raise InputError(f"--line-width has {len(widths)} values; give 1, or one for each line")
    if len(widths) == 1:
        widths = widths * count
    masses = [{"line_width": width, "virial_factor": factor} for width in widths]
    for mass in masses:
        black_hole_mass(1, **mass)  # refuse bad values before the slow part
    return list(masses)


def _headline(mean: dict[str, Any]) -> list[str]:
    lines = [f"Mean lag: {text.interval(mean)} d"]
    if mean["lower_limit"]:
        lines[0] += " (a lower limit, with 84% probability)"
        lines.append(f"Lag of the response's core: {text.interval(mean['core'])} d")
    if "rest_frame" in mean:
        rest = mean["rest_frame"] | {key: mean[key] for key in ("lower_limit", "core")}
        lines.append(f"In the rest frame: {text.interval(rest)} d")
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
    if options.redshift is not None:
        check_redshift(options.redshift)
    masses = _masses(options, len(lines))
    output.check_outputs(options, "report")

    settings = keywords(options, "lags", "step", "draws", "detrend", "seed", "min_r")
    entries = []
    sections = []
    for line, mass in zip(lines, masses, strict=True):
        found = measure(continuum, line, model=model("flexible", options), **settings)
        cautions = found._cautions() + about_notes(notes)
        if mass and options.redshift is None:
            remedy = "The mass uses the observed lag. Give --redshift to correct it."
            cautions.append(Caution(Cause.MASS, remedy))
        entry = record.measurement(found, options.redshift, mass) | {"warnings": ranked(cautions)}
        entries.append(entry)
        sections.append(_section(found, entry, cautions))
    settings |= keywords(options, "keep_outliers")
    output.give(options, given, settings, {"lines": entries}, sections)
