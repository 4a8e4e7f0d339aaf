"""The paper's four statistics and the coverage, each with a bootstrap error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._basics import Array, lag_values
from .._problems import quietly

STATISTICS = ["bias", "sigma_obs", "sigma_est", "eta", "coverage"]
KEYS = ["experiment", "object", "estimator"]


def _statistics(miss: Array, sigma: Array, covered: Array) -> Array:
    low, bias, high = np.percentile(miss, [16, 50, 84], axis=-1)
    observed = (high - low) / 2
    estimated = sigma.mean(axis=-1)
    eta = estimated / np.where(observed > 0, observed, np.nan)
    return np.array([bias, observed, estimated, eta, covered.mean(axis=-1)])


def describe(rows: pd.DataFrame) -> dict[str, float]:
    """Statistics of rows with true_lag, lag, low and high. Rows without a lag count as failed."""
    truth, lag, low, high = rows[["true_lag", "lag", "low", "high"]].dropna().to_numpy(float).T
    values = errors = np.full(len(STATISTICS), np.nan)
    if truth.size:
        sample = np.array([lag - truth, (high - low) / 2, (low <= truth) & (truth <= high)])
        picks = np.random.default_rng(0).integers(truth.size, size=(1000, truth.size))
        values = _statistics(*sample)
        if truth.size > 1:
            # Percentiles, since a small resample can have almost no scatter and so a huge eta.
            with quietly():
                ends = np.nanpercentile(_statistics(*sample[:, picks]), [16, 84], axis=1)
            errors = (ends[1] - ends[0]) / 2
    return {
        **dict(zip(STATISTICS, values, strict=True)),
        **{f"{name}_error": error for name, error in zip(STATISTICS, errors, strict=True)},
        "realizations": len(rows),
        "failed": len(rows) - truth.size,
    }


def score(pairs: Sequence[Any], fits: Sequence[Any]) -> pd.Series:
    """The paper's statistics, each with its bootstrap ``_error``, for simulations and their fits.

    ``bias`` is the median of the fitted less the true lag, and ``sigma_obs`` half its 16-84 range.
    ``sigma_est`` is the mean quoted error, ``eta`` is ``sigma_est / sigma_obs``, and ``coverage``
    is the share of intervals that hold the truth.

    Args:
        pairs: Anything with the true ``lag``, such as the results of :func:`rmlib.simulate`.
        fits: For each, anything with a ``lag``, a ``low`` and a ``high``; or None for a failure.

    Returns:
        A Series of those statistics, of which the first three are in days.
    """
    rows = [[pair.lag, *lag_values(fit)] for pair, fit in zip(pairs, fits, strict=True)]
    return pd.Series(describe(pd.DataFrame(rows, columns=["true_lag", "lag", "low", "high"])))


def summarise(estimates: pd.DataFrame) -> pd.DataFrame:
    """The statistics of :func:`score` for each experiment, object and estimator of a table.

    Args:
        estimates: A table like that of ``Results.estimates``.

    Returns:
        A DataFrame with a row for each.
    """
    groups = estimates.groupby(KEYS, sort=False)
    return pd.DataFrame(dict(zip(KEYS, key, strict=True)) | describe(rows) for key, rows in groups)
