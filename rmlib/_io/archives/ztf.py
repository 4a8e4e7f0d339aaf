"""ZTF's forced photometry (Masci et al. 2023, arXiv:2305.16279)."""

import numpy as np

from ..column import Column
from ..table import Table

MICROJANSKY = 23.9  # its AB magnitude


def adapt(table: Table) -> None:
    if not table.has("forcediffimflux", "forcediffimfluxunc", "zpdiff"):
        return
    gain = 10 ** (0.4 * (MICROJANSKY - table["zpdiff"].numbers))
    flux, error = (
        gain * table[key].measured() for key in ("forcediffimflux", "forcediffimfluxunc")
    )
    table.notes.append("counts brought to microjanskys by zpdiff")
    if table.has("dnearestrefsrc", "nearestrefmag"):
        # Each field has its own reference image, so differences alone would step between fields.
        reference = 10 ** (0.4 * (MICROJANSKY - table["nearestrefmag"].numbers))
        if (own := table["dnearestrefsrc"].numbers < 1).any():
            flux += np.where(own, reference, np.nan)
            table.notes.append("the reference source's flux added")
    table.curves = [(Column("forcediffimflux", flux, "uJy"), Column("forcediffimfluxunc", error))]
    table.instead[table["forcediffimflux"]] = table.curves[0]
