"""The quasars of SDSS Stripe 82 (MacLeod et al. 2012).

With no headings, a row has the MJD, magnitude and error of each of five bands, and then a position.
"""

import numpy as np

from ..column import Column
from ..table import Table

_BANDS = "ugriz"
_SURVEY = 51_000, 55_000  # its MJDs, with a margin


def adapt(table: Table) -> None:
    if len(table.columns) not in (15, 17) or any(c.heading for c in table.columns):
        return
    numbers = np.array([column.numbers for column in table.columns[:15]])
    time, magnitude, error = (numbers[n::3] for n in range(3))
    typical = np.nanmedian(time, axis=1)
    if not ((_SURVEY[0] < typical) & (typical < _SURVEY[1])).all():
        return
    table.columns = [
        Column("MJD", np.where(time > 0, time, np.nan).ravel()),
        Column("mag", np.where(np.abs(magnitude) < 99, magnitude, np.nan).ravel()),
        Column("mag_err", error.ravel()),
        Column("band", np.repeat(list(_BANDS), time.shape[1]).astype(object)),
    ]
    table.notes.append("read as Stripe 82's layout")
