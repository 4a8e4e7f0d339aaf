"""One page that sums up a batch's table."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..core.estimate import interval_text
from ..echo.cautions import DETECTION
from .output import write_page
from .records import CAUSES

Q_LEVEL = 0.1
_MOST_LISTED = 2000
_COMMONEST = 8
_BINS = 40
_LEVELS = 0, 0.01, 0.05, 0.2, 0.5, 1


def _lag(row: Any) -> str:
    return interval_text(row.median_lag, row.median_lag_low, row.median_lag_high, row.limit)


def _unrelated(measured: pd.DataFrame, kept: pd.DataFrame) -> dict[str, Any]:
    """Estimate how many pairs are unrelated, and how many of the kept (Storey 2002).

    Half of the unrelated pairs have a probability over a half, and few of the echoes do.
    """
    counts, _ = np.histogram(measured.false_alarm, _LEVELS)
    unrelated = min(len(measured), 2 * int((measured.false_alarm > 0.5).sum()))
    expected = unrelated * np.diff(_LEVELS)
    return {
        "count": unrelated,
        "false": unrelated * kept.false_alarm.max() if len(kept) else 0,
        "bins": list(zip(_LEVELS[:-1], _LEVELS[1:], counts, expected, strict=True)),
    }


def _histogram(measured: pd.DataFrame, kept: pd.DataFrame) -> dict[str, Any]:
    edges = np.histogram_bin_edges(np.append(measured.median_lag.dropna(), 0), _BINS)
    every, passing = (np.histogram(rows.median_lag, edges)[0] for rows in (measured, kept))
    tallest = max(every.max(), 1)
    return {
        "bars": list(zip(every / tallest, passing / tallest, strict=True)),
        "tallest": tallest,
        "ends": edges[[0, -1]],
        "zero": -edges[0] / np.ptp(edges),
    }


def write(table: pd.DataFrame, path: Path) -> None:
    measured = table[(table.error == "") & table.false_alarm.notna()]
    detected = measured[measured.false_alarm < DETECTION]
    kept = measured[measured.q_value < Q_LEVEL].sort_values("q_value", kind="stable")
    causes = Counter(word for words in measured.causes for word in words.split())
    # Failures that differ only in their numbers or files are one kind.
    errors = table.error[table.error != ""]
    kinds = [re.sub(r"^\S+: |-?\d[\d.,]*", "", error) for error in errors]
    examples = dict(zip(kinds, errors, strict=True))
    write_page(
        path,
        "summary.html",
        rows=len(table),
        measured=len(measured),
        failed=len(errors),
        detected=len(detected),
        kept=len(kept),
        levels={"false_alarm": DETECTION, "q": Q_LEVEL},
        unrelated=_unrelated(measured, kept),
        histogram=_histogram(measured, kept),
        warnings=[(CAUSES.get(word, word), n) for word, n in causes.most_common(_COMMONEST)],
        failures=[(examples[kind], n) for kind, n in Counter(kinds).most_common(_COMMONEST)],
        lags=[(row, _lag(row)) for row in kept.head(_MOST_LISTED).itertuples()],
    )
