"""Gaia's epoch photometry with the three bands side by side, as a row for each band."""

import numpy as np

from ..column import Column
from ..table import Table

_BANDS = "g", "bp", "rp"
_WIDE = {
    "time": ("gtransittime", "bpobstime", "rpobstime"),
    "flux": ("gtransitflux", "bpflux", "rpflux"),
    "flux_error": ("gtransitfluxerror", "bpfluxerror", "rpfluxerror"),
    "source_id": ("sourceid",) * 3,
    "transit_id": ("transitid",) * 3,
    "rejected_by_variability": tuple(f"variabilityflag{band}reject" for band in _BANDS),
    "rejected_by_photometry": ("rejectedbyphotometry",) * 3,
}


def adapt(table: Table) -> None:
    if not table.has(*_WIDE["time"]):
        return
    count = len(table.columns[0].cells)

    def stacked(keys: tuple[str, ...]) -> np.ndarray:
        cells = (table[key].text if table.has(key) else [""] * count for key in keys)
        return np.concatenate([np.array(text, object) for text in cells])

    columns = [Column(name, stacked(keys)) for name, keys in _WIDE.items()]
    own = Column("photometry_flag", stacked(tuple(f"photometryflag{b}reject" for b in _BANDS)))
    table.columns = [Column("band", np.repeat(["G", "BP", "RP"], count).astype(object)), *columns]
    table.flag(own, own.true)
