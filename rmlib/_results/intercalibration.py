"""A curve whose telescopes have been put on one scale."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from .._curves import LightCurve
from .._problems import Cause, Caution
from .cautions import left_out
from .result import Cautious
from .telescopes import about_telescopes


@dataclass(frozen=True, eq=False, repr=False)
class Intercalibration(Cautious):
    """What :func:`intercalibrate` returns.

    Attributes:
        curve: Every epoch on the reference's scale, with the extra errors added.
        raw: The curve as it was given.
        reference: The telescope whose scale that is.
        outliers: The epochs of ``curve`` that had no say in the calibration. They are still in it.
    """

    curve: LightCurve
    raw: LightCurve
    reference: str
    outliers: np.ndarray

    @property
    def table(self) -> pd.DataFrame:
        """A row for each telescope, such that calibrated flux = ``scale`` x raw flux + ``offset``.

        ``at_mean`` is the calibrated flux for the mean of its raw ones, which is far better known
        than the offset. ``extra_error`` is in its raw unit. Each of the four has an ``_error``,
        which is half of its 68% range. There are also its ``epochs``, and whether it ``overlaps``
        in time with another.
        """
        rows = {name: asdict(row) for name, row in (self.curve.calibration or {}).items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("telescope")

    def _cautions(self) -> list[Caution]:
        found = list(about_telescopes(self.curve))
        if self.outliers.any():
            listed = left_out(self.curve, self.outliers)
            found.append(Caution(Cause.OUTLIERS, f"Outliers had no say, but are kept: {listed}."))
        return found

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:.4g}".format)

    def __repr__(self) -> str:
        return f"<Intercalibration of {len(self.table)} telescopes to {self.reference!r}>"
