"""A lag and its interval, from samples."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base.checks import Array


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A distribution of lags, in days.

    Attributes:
        samples: The draws. With none, the percentiles are NaN.
    """

    samples: Array

    @cached_property
    def _percentiles(self) -> list[float]:
        if not self.samples.size:
            return [math.nan] * 3
        return np.percentile(self.samples, [16, 50, 84]).tolist()

    @property
    def lag(self) -> float:
        """The median."""
        return self._percentiles[1]

    @property
    def low(self) -> float:
        """The 16th percentile."""
        return self._percentiles[0]

    @property
    def high(self) -> float:
        """The 84th percentile."""
        return self._percentiles[2]

    @property
    def _text(self) -> str:
        return interval_text(self.lag, self.low, self.high, getattr(self, "limit", ""))

    def __repr__(self) -> str:
        return f"<lag {self._text} d>" if self.samples.size else "<no lag>"

    def _widened(self, error: float) -> Array:
        """The samples spread about their median, so as to add this error in quadrature."""
        width = self.high - self.low
        stretch = math.hypot(1, 2 * error / width) if width else 1
        return self.lag + stretch * (self.samples - self.lag)


@dataclass(frozen=True, eq=False, repr=False)
class Quantity(Estimate):
    """A distribution of something that is no lag, such as a disc's slope."""

    name: str
    unit: str = ""

    @property
    def value(self) -> float:
        """The median."""
        return self.lag

    def __repr__(self) -> str:
        return "<" + f"{self.name} {self._text} {self.unit}".strip() + ">"


def lag_columns(*estimators: str) -> list[str]:
    return [name + end for name in estimators for end in ("", "_low", "_high")]


def lag_values(*estimates: Any) -> list[float]:
    ends = "lag", "low", "high"
    return [math.nan if x is None else float(getattr(x, end)) for x in estimates for end in ends]


def decimals(error: float) -> int:
    """The decimal places that show an error to two significant figures."""
    return max(0, 1 - math.floor(math.log10(error))) if 0 < error < math.inf else 2


def interval_text(value: float, low: float, high: float, limit: str = "") -> str:
    """Such as "4.79 -0.15 +0.16". A ``limit`` that is "lower" or "upper" has only that end."""
    places = decimals((high - low) / 2)
    if math.isnan(value):
        return "none"
    if limit:
        return f"at least {low:z.3g}" if limit == "lower" else f"at most {high:z.3g}"
    if places > 6:
        return f"{value:.4g} -{value - low:.2g} +{high - value:.2g}"
    return f"{value:z.{places}f} -{value - low:.{places}f} +{high - value:.{places}f}"


def with_error(value: float, error: float) -> str:
    """A value and its error as text, to the places that the error allows.

    Args:
        value: The number. NaN gives a dash.
        error: Its error, or NaN for none.

    Returns:
        Text such as ``"1.23 ± 0.04"``.
    """
    if math.isnan(value):
        return "-"
    if math.isnan(error):
        return f"{value:.3g}"
    places = min(decimals(3 * error), 4)
    return f"{value:z.{places}f} ± {error:.{places}f}"
