"""Records as words."""

from typing import Any

import pandas as pd

from .._basics import decimals, with_error
from .._results import DETECTION, Probability
from .._tables.numbers import MASS_FROM, Numbers, unit_of
from .._trials.statistics import STATISTICS

_MOST_LISTED = 20  # outliers of one curve
NAMES = {"posterior": "standard"}  # what people read, for the keys that files have


def interval(found: Numbers | None, per_day: float = 1) -> str:
    if not found:
        return "none"
    lag, low, high = (per_day * found[end] for end in ("lag", "low", "high"))
    places = decimals((high - low) / 2)
    return f"{lag:z.{places}f} -{lag - low:.{places}f} +{high - lag:.{places}f}"


def _ends(found: Numbers, per_day: float) -> str:
    low, high = per_day * found["low"], per_day * found["high"]
    places = decimals((high - low) / 2)
    return f"{low:z.{places}f} to {high:z.{places}f}"


def lag(found: Numbers | None, unit: tuple[str, float], form: Any = interval) -> str:
    """A lag with its unit, and in the rest frame if that is known."""
    if not found:
        return "none"
    name, per_day = unit
    words = f"{form(found, per_day)} {name}"
    if "rest_frame" in found:
        words += f" (rest frame {form(found['rest_frame'], per_day)} {name})"
    return words


def _mass(found: Numbers | None) -> str:
    if not (found and found["mass"]["high"]):
        return "none"
    value, low, high = (found["mass"][end] for end in ("value", "low", "high"))
    if "upper_limit" in found["mass"]:
        return f"at most {high:.1e} Msun"
    if "lower_limit" in found["mass"]:
        return f"at least {low:.1e} Msun"
    return f"{value:.2e} Msun ({low:.2e} to {high:.2e})"


def answer(line: Numbers, mean: Numbers, chance: Probability, mass_from: str) -> list[str]:
    """The few lines that say what was found, from an entry of "lines" and its mean lag."""
    unit = unit_of(line["median_lag"])
    said = [f"Median lag: {lag(line['median_lag'], unit)}"]
    if line["iccf_lags"]:
        over = "{:g} to {:g} d".format(*line["iccf_lags"])
        said.append(
            f"Centroid: {lag(line['centroid'], unit)}, over {over}; r_max = {line['r_max']:.2f}"
        )
    unbounded = mean.get("lower_limit") or not mean.get("tail_bounded", True)
    said.append(
        f"Mean lag: {lag(mean, unit, _ends)}" + (", with an unbounded tail" if unbounded else "")
    )
    if line["false_alarm"]:
        verdict = "established" if chance < DETECTION else "not established"
        verdict = "a close call" if chance.close_call else verdict
        said.append(f"Echo: {verdict}; false-alarm probability {chance.text}")
    if "mass" in mean:
        weighed = {"centroid": line["centroid"], "median": line["median_lag"], "mean": mean}
        said.append(f"Mass from the {MASS_FROM[mass_from]}: {_mass(weighed[mass_from])}")
    return said


def _reading(entry: dict[str, Any]) -> str:
    if "source" not in entry:
        return f"{entry['name']}: {entry['epochs']} epochs."
    dropped = ", ".join(f"{count} {reason}" for reason, count in entry["dropped"].items())
    parts = [
        f"time from {entry['time_column']} ({entry['time_system']})",
        f"{'magnitudes' if entry['magnitudes'] else 'flux'} from {entry['flux_column']}",
        f"errors from {entry['error_column']}",
        *entry["notes"],
        f"{entry['epochs']} epochs kept",
        f"dropped {dropped or 'none'}",
    ]
    band = f", band {entry['band']}" if entry["band"] else ""
    return f"{entry['source']}{band}: {'; '.join(parts)}."


def _plus_or_minus(value: float, error: float) -> str:
    if not error:
        return f"{value:.4g}"
    return with_error(value, error) if 1e-4 < error < 1e5 else f"{value:.4g} ± {error:.2g}"


def calibration(telescopes: dict[str, Any]) -> list[dict[str, str]]:
    """What was applied to each telescope, as a table of text."""
    table = []
    for name, row in telescopes.items():
        cells = {"telescope": name, "epochs": str(row["epochs"])}
        for key in ("scale", "offset", "extra_error"):
            cells[key.replace("_", " ")] = _plus_or_minus(row[key], row[f"{key}_error"])
        table.append(cells)
    return table


def readings(entries: list[dict[str, Any]]) -> list[str]:
    """A line for each curve, and one for each of its telescopes."""
    lines = []
    for entry in entries:
        lines.append(_reading(entry))
        if "left_out" in entry:
            lines.append(f"Epochs left out of {entry['name']}: {', '.join(entry['left_out'])}.")
        for row in calibration(entry.get("telescopes", {})):
            lines.append(
                "Telescope {telescope}: flux times {scale}, plus {offset}; "
                "extra error {extra error}; epochs {epochs}.".format_map(row)
            )
    return lines


def statistics_table(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary with each statistic and its bootstrap error in one column of text."""
    table = summary.drop(columns=[f"{name}_error" for name in STATISTICS])
    table["estimator"] = table.estimator.replace(NAMES)
    for name in STATISTICS:
        table[name] = list(map(with_error, summary[name], summary[f"{name}_error"]))
    return table


def outliers(points: list[dict[str, Any]]) -> list[str]:
    """A line for each curve that had any."""
    listed: dict[str, list[str]] = {}
    for point in points:
        entry = f"{round(point['time'], 4):.10g} ({point['residual']:+.1f} sigma)"
        listed.setdefault(point["curve"], []).append(entry)
    lines = []
    for curve, entries in listed.items():
        count = len(entries)
        if count > _MOST_LISTED:
            entries[_MOST_LISTED:] = ["and the rest in --json"]
        lines.append(f"Outliers left out of {curve}: {count}, at {', '.join(entries)}")
    if lines:
        lines.append("--keep-outliers fits them too.")
    return lines


def shared_errors(entries: dict[str, Any]) -> list[str]:
    """One line on how much these fits, by name, share of their errors; or none if they cannot."""
    listed = []
    for name, entry in entries.items():
        if found := entry.get("shared_errors"):
            listed.append(
                f"{name} {with_error(found['value'], (found['high'] - found['low']) / 2)}"
            )
    if not listed:
        return []
    return [f"Correlation of errors with the earlier curves', allowed for: {', '.join(listed)}"]
