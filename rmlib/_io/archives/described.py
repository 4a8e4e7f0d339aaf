"""Archives that their headings, flags and time system describe in full.

A heading here is a pattern for a column's key: lower case, with no unit or punctuation.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ..._curves import MJD
from ..column import Column
from ..table import Table

Test = Callable[[Column], np.ndarray]  # Which rows are bad?


def _true(column: Column) -> np.ndarray:
    return column.true


def _false(column: Column) -> np.ndarray:
    return np.isin(np.char.lower(column.text), ["false", "f", "no", "n", "0", "0.0"])


def _zero(column: Column) -> np.ndarray:
    return column.numbers <= 0


def _from(least: float) -> Test:
    return lambda column: column.numbers >= least


def _bits(*bits: int) -> Test:
    return lambda column: np.nan_to_num(column.numbers).astype(np.int64) & sum(bits) != 0


def _other_than(good: str) -> Test:
    return lambda column: np.array(column.text) != good


def _marked_as_limit(column: Column) -> np.ndarray:
    return np.isin(np.char.lower(column.text), ["<", ">", "ul", "true", "t", "yes", "y", "1"])


@dataclass(frozen=True)
class Archive:
    """
    Attributes:
        marks: The headings that tell its tables from all others.
        mission: The same for the keyword TELESCOP.
        time: The heading of its times, whose zero is the Julian date ``origin``.
        curves: The headings of each flux and its error.
        flags: The rows that it marks as bad, by the heading of the column that does so ...
        limits: ... and those that are no detections.
    """

    name: str
    marks: tuple[str, ...] = ()
    mission: str = ""
    time: str = ""
    origin: float | None = None
    curves: Mapping[str, str] = field(default_factory=dict)
    band: str = ""
    flags: Mapping[str, Test] = field(default_factory=dict)
    limits: Mapping[str, Test] = field(default_factory=dict)

    def adapt(self, table: Table) -> None:
        mission = str(table.keywords.get("TELESCOP", "")).lower()
        if not table.has(*self.marks) or self.mission not in ("", mission):
            return
        if self.time and (time := table.get(self.time)):
            table.time = time
            if self.origin is not None and time.origin is None:
                time.origin = self.origin
                time.unit = "d"
        if self.band:
            table.band = table.get(self.band)
        table.curves += [(table[f], table[e]) for f, e in self.curves.items() if table.has(f, e)]
        for reason, tests in ("limits", self.limits), ("", self.flags):
            for heading, test in tests.items():
                for column in table.all(heading):
                    if column not in table.used:
                        table.flag(column, test(column), reason)


# lightkurve's default masks. All have attitude tweak, safe mode, coarse point, Earth point and
# desaturation. Kepler adds manual exclusion, detector anomaly, no fine point, no data and thruster
# firing; TESS adds argabrightening, manual exclusion, impulsive outlier and bad calibration.
_POINTING = 1, 2, 4, 8, 32
_KEPLER = _bits(*_POINTING, 256, 16384, 32768, 65536, 1048576)
_TESS = _bits(*_POINTING, 16, 128, 512, 16384)

ARCHIVES = (
    Archive("Kepler and K2", mission="kepler", flags={"(sap)?quality": _KEPLER}),
    Archive("Kepler, as a plain table", marks=("(pdc)?sapflux",), flags={"sapquality": _KEPLER}),
    Archive("TESS", mission="tess", flags={"quality": _TESS}),
    Archive("TESS, as a plain table", marks=("(pdc)?sapflux",), flags={"quality": _TESS}),
    Archive(
        "ZTF",  # clouds or the Moon, and no calibration
        flags={"catflags": _bits(32768), "infobitssci": _from(33554432)},
    ),
    Archive(
        "Fink",
        marks=("magpsf", "tag"),
        flags={"tag": _other_than("valid")},
    ),
    Archive(
        "Rubin",
        marks=("midpointmjdtai|midpointtai|expmidptmjd",),
        time="midpointmjdtai|midpointtai|expmidptmjd",
        origin=MJD,
        flags={"psffluxflag|invalidpsfflag|pixelflags(bad|nodata|(saturated|cr)center)": _true},
    ),
    Archive(
        "ATLAS",  # Its magnitudes fail for faint or negative differences.
        marks=("ujy", "dujy"),
        curves={"ujy": "dujy"},
        band="f",
        flags={"err": _from(1)},
    ),
    Archive(
        "ASAS-SN's Sky Patrol",
        marks=("magerr(or)?", "camera|limit"),
        flags={"quality": _other_than("G")},
        limits={"magerr(or)?": _from(99), "mag": _from(99)},
    ),
    Archive(
        "Gaia",
        marks=("time", "transitid", "band"),
        time="time",
        origin=2_455_197.5,
        flags={"rejectedby(photometry|variability)": _true},
    ),
    Archive("OGIP", flags={"fracexp": _zero}),
    Archive("Chandra", marks=("countrate", "staterr"), flags={"exposure": _zero}),
    Archive(
        "HEASoft's lcurve",
        marks=("rate1", "error1"),
        curves={f"rate{n}": f"error{n}" for n in (1, 2, 3, 4)},
    ),
    Archive("PyCS", marks=("mhjd", "flag"), flags={"flag": _false}),
    Archive("pyPETaL", marks=("x", "y", "yerr", "mask"), time="x", flags={"mask": _true}),
    Archive(
        "Any table",
        limits={
            "(flux|mag)?(is)?(ul|uplims?|upperlimits?|nondetection)(flag)?": _marked_as_limit,
            "is(lower)?limit|lim(it)?flag": _marked_as_limit,
            "(is)?detect(ed|ion)": _false,
        },
    ),
)
