"""The real pairs of a continuum and a line, and other people's mocks."""

from functools import cache

import rmlib
from rmlib.paper import outside

PG = "0026", "0052", "0804", "1307"
GRIER = {"Mrk 1501": "Mrk1501", "3C 120": "3C120", "Mrk 6": "Mrk6", "PG 2130+099": "PG2130099"}
LINES = {
    "Mrk 335": ("samples/Mrk335Conti.txt", "samples/Mrk335Hbeta.txt"),
    **{name: (f"campaigns/{f}Conti.txt", f"campaigns/{f}Hbeta.txt") for name, f in GRIER.items()},
    "Arp 151": ("campaigns/Arp151_B.dat", "campaigns/Arp151_Hbeta.dat"),
    **{f"PG {n}": (f"campaigns/pg{n}_con", f"campaigns/pg{n}_hb") for n in PG},
    **{
        f"MICA2 {n}": (f"mocks/mica2_{n}.txt 0", f"mocks/mica2_{n}.txt 1")
        for n in ("exp", "gamma", "twogauss")
    },
}
YEARS = range(1, 14)
EARLY = 15  # days before each anniversary of NGC 5548's first H-beta epoch, at which a year starts
ARP_151 = "Halpha", "Hbeta", "Hgamma", "HeI", "HeII"


def curves_of(name: str) -> list[rmlib.LightCurve]:
    return [rmlib.read(outside(file), *band) for file, *band in map(str.split, LINES[name])]


@cache
def published() -> dict[str, list[rmlib.LightCurve]]:
    """The 27 pairs with a published lag, each by its name."""
    pairs = {}
    curves = [rmlib.read(outside(f"samples/{name}.txt")) for name in ("c5100", "hbeta")]
    for year in YEARS:
        start = curves[1].time[0] - EARLY + 365.25 * (year - 1)
        pairs[f"NGC 5548, year {year}"] = [c.between(start, start + 365.25) for c in curves]
    for name in "Mrk 335", *GRIER, *(f"PG {n}" for n in PG):
        pairs[name] = curves_of(name)
    continuum = rmlib.read(outside(LINES["Arp 151"][0]))
    for line in ARP_151:
        pairs[f"Arp 151, {line}"] = [continuum, rmlib.read(outside(f"campaigns/Arp151_{line}.dat"))]
    return pairs
