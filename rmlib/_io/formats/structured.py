"""Formats that astropy reads: FITS, VOTable, ECSV, machine-readable and IPAC tables."""

import io
from typing import Any

from ..._curves import MJD
from ..._problems import InputError, quietly
from ..table import Table
from .memory import from_astropy


def fits_table(file: Any) -> Any:
    """As astropy's table, with the first header's keywords too."""
    from astropy.io import fits
    from astropy.table import Table as AstropyTable

    with fits.open(file, memmap=False) as parts:
        tables = [p for p in parts if isinstance(p, fits.BinTableHDU | fits.TableHDU)]
        chosen = [p for p in tables if p.name in ("RATE", "LIGHTCURVE")] + tables
        table = AstropyTable.read(chosen[0] if chosen else parts)
        table.meta = {**parts[0].header, **table.meta}
    return table


def _votable(data: bytes) -> Table:
    from astropy.io import votable

    document = votable.parse(io.BytesIO(data))
    for info in document.iter_info():
        if info.name == "QUERY_STATUS" and info.value == "ERROR":
            raise InputError(f"the archive refused the query ({info.content}); correct that")
    first = document.get_first_table()
    table = from_astropy(first.to_table(use_names_over_ids=True))
    origins = {system.ID: system.timeorigin for system in document.iter_timesys()}
    for field in first.fields:
        origin: Any = origins.get(field.ref)
        origin = {"MJD-origin": MJD, "JD-origin": 0.0}.get(origin, origin)
        for column in table.columns:
            if column.heading == field.name and origin is not None:
                column.origin = float(origin)
                column.is_time = True
    return table


def read(data: Any, form: str) -> Table:
    """``data`` is bytes for FITS and VOTable, and text for the others."""
    from astropy.table import Table as AstropyTable  # slow to import, and seldom needed

    try:
        with quietly():  # about units that it does not know
            if form == "fits":
                return from_astropy(fits_table(io.BytesIO(data)))
            if form == "votable":
                return _votable(data)
            return from_astropy(AstropyTable.read(data.strip("\n").split("\n"), format=form))
    except InputError:
        raise
    except Exception as problem:
        reason = str(problem).partition("\n")[0]
        name = form.removeprefix("ascii.")
        raise InputError(f"not a readable {name} table ({reason}); check the file") from None
