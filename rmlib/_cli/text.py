"""Records as words."""

from typing import Any

import pandas as pd

from .._basics import decimals, with_error
from .._trials.statistics import STATISTICS

_MOST_LISTED = 20  # outliers of one curve
NAMES = {"posterior": "standard"}  # what people read, for the keys that files have


def interval(found: dict[str, Any] | None) -> str:
    if not found:
        return "none"
    lag = found["lag"]
    low = found["low"]
    high = found["high"]
    if found.get("lower_limit"):
        return f"at least {low:.3g}"
    places = decimals((high - low) / 2)
    return f"{lag:z.{places}f} -{lag - low:.{places}f} +{high - lag:.{places}f}"


def mass(found: dict[str, Any]) -> str:
    value, low, high = (f"{m:.2e}" if m else "none" for m in [*found["mass"].values()][:3])
    return f"at least {low}" if found.get("lower_limit") else f"{value} ({low} to {high})"


def rows(heading: str, entries: dict[str, Any]) -> list[dict[str, str]]:
    """Estimates as a table of text."""
    table = []
    for name, found in entries.items():
        row = {heading: name, "lag (d)": interval(found)}
        if "rest_frame" in (found or {}):
            row["rest frame (d)"] = interval(found["rest_frame"])
        if "mass" in (found or {}):
            row["mass (Msun)"] = mass(found)
        table.append(row)
    return [dict.fromkeys(table[0], "none") | row for row in table]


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
