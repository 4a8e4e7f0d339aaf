"""ZTF's alerts, as ALeRCE, Lasair and Fink give them.

``magpsf`` is the size of the difference from a reference image, and ``isdiffpos`` is its sign. Read
as a magnitude, it would fold the curve wherever the source is fainter than the reference.
"""

import numpy as np

from ..column import Column
from ..table import Table
from .ztf import MICROJANSKY

_SAME_SOURCE = 1.4  # arcseconds to the reference's nearest source, as ALeRCE has it
_UNCORRECTED = 100  # the error that ALeRCE gives where its correction failed


def adapt(table: Table) -> None:
    if not table.has("magpsf", "sigmapsf"):
        return
    magnitude = table["magpsf"].measured()
    size = 10 ** (0.4 * (MICROJANSKY - magnitude))
    error = 0.4 * np.log(10) * size * table["sigmapsf"].measured()
    flux = size
    table.flag(table["magpsf"], np.isnan(magnitude), "limits")
    if sign := table.get("isdiffpos"):
        flux = np.where(sign.true, size, -size)
        table.used.append(sign)
        note = "differences from the reference image, signed by isdiffpos"
        own = table["distnr"].numbers < _SAME_SOURCE if table.has("distnr") else True
        if table.has("magnr") and np.any(own):
            # Each field has its own reference, so differences alone would step between fields.
            flux += np.where(own, 10 ** (0.4 * (MICROJANSKY - table["magnr"].numbers)), np.nan)
            note += ", with the reference source's flux added"
    else:
        note = "no isdiffpos, so every difference is taken as positive"
    signed = Column("magpsf", flux, "uJy", linear=True), Column("sigmapsf", error, "uJy")
    table.instead[table["magpsf"]] = signed

    # A nucleus sits in a galaxy, and ALeRCE's second error is the one for an extended source.
    total = table.get("magpsfcorr")
    errors = table.get("sigmapsfcorrext") or table.get("sigmapsfcorr")
    if total and errors and total.kind == "number":
        table.curves = [(total, errors)]
        table.flag(errors, errors.numbers >= _UNCORRECTED, flux=total)
    else:
        table.curves = [signed]
        table.notes.append(note)
