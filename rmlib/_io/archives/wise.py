"""Single exposures of WISE and NEOWISE. A cone search lists every source in the cone."""

import numpy as np

from ..table import Table


def adapt(table: Table) -> None:
    for n in range(4):
        magnitude, error = (table.get(f"w{n + 1}{name}(ep)?") for name in ("mpro", "sigmpro"))
        if not (magnitude and error):
            continue
        table.curves.append((magnitude, error))
        for marks in filter(None, (table.get("ccflags"), table.get("moonmasked"))):
            # One character for each band. A spreadsheet drops the leading zeros.
            size = max(2, *map(len, marks.text)) if marks.key == "moonmasked" else 4
            bad = np.array([cell.zfill(size)[n : n + 1] not in "0" for cell in marks.text])
            table.flag(marks, bad, flux=magnitude)
    if table.has(r"w\dmpro(ep)?"):
        for quality in filter(None, (table.get("qualframe"), table.get("qifact"))):
            table.flag(quality, quality.numbers == 0)
