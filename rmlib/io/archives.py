"""The layouts of public archives. A heading here is a pattern for a column's key."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import numpy as np

from ..base.checks import Array, warn
from ..core import times
from ..core.times import MJD, days_in
from .table import Flag, RawColumn, Table, number
from .words import BAND

MICROJANSKY = 23.9  # its AB magnitude

Test = Callable[[RawColumn], np.ndarray]  # Which rows are bad?

_true: Test = attrgetter("true")
_false: Test = attrgetter("false")


def _zero(column: RawColumn) -> np.ndarray:
    return column.numbers <= 0


def _from(least: float) -> Test:
    return lambda column: column.numbers >= least


def _bits(*bits: int) -> Test:
    return lambda column: np.nan_to_num(column.numbers).astype(np.int64) & sum(bits) != 0


def _other_than(good: str) -> Test:
    return lambda column: np.array(column.text) != good


def _marked_as_limit(column: RawColumn) -> np.ndarray:
    return np.isin(np.char.lower(column.text), ["<", ">", "ul", "true", "t", "yes", "y", "1"])


@dataclass(frozen=True)
class Archive:
    """An archive that its headings, flags and time system describe in full.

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
        own = [(table[f], table[e]) for f, e in self.curves.items() if table.has(f, e)]
        table.curves = table.curves or own
        for reason, tests in ("limits", self.limits), ("", self.flags):
            for heading, test in tests.items():
                for column in (c for c in table.all(heading) if c not in table.used):
                    table.flag(column, test(column), reason)


# lightkurve's default masks. All have attitude tweak, safe mode, coarse point, Earth point and
# desaturation. Kepler adds manual exclusion, detector anomaly, no data and thruster firing;
# TESS adds argabrightening, manual exclusion, impulsive outlier and bad calibration.
_POINTING = 1, 2, 4, 8, 32
_KEPLER = _bits(*_POINTING, 256, 16384, 65536, 1048576)
_TESS = _bits(*_POINTING, 16, 128, 512, 16384)

ARCHIVES = (
    Archive("Kepler and TESS", marks=("sapflux",), curves={"sapflux": "sapfluxerr"}),
    Archive("Kepler and K2", mission="kepler", flags={"(sap)?quality": _KEPLER}),
    Archive("Kepler, as a plain table", marks=("(pdc)?sapflux",), flags={"sapquality": _KEPLER}),
    Archive("TESS", mission="tess", flags={"quality": _TESS}),
    Archive("TESS, as a plain table", marks=("(pdc)?sapflux",), flags={"quality": _TESS}),
    # Clouds or the Moon, and no calibration.
    Archive("ZTF", flags={"catflags": _bits(32768), "infobitssci": _from(33554432)}),
    Archive("ZTF's alerts", marks=("isdiffpos|forcediffimflux",), time="m?jd"),
    Archive("Fink", marks=("magpsf", "tag"), flags={"tag": _other_than("valid")}),
    Archive(
        "Rubin",
        marks=("midpointmjdtai|midpointtai|expmidptmjd",),
        time="midpointmjdtai|midpointtai|expmidptmjd",
        origin=MJD,
        curves={"psfflux": "psffluxerr"},
        flags={"psffluxflag|invalidpsfflag|pixelflags(bad|nodata|(saturated|cr)center)": _true},
    ),
    # Its magnitudes fail for faint or negative differences.
    Archive("ATLAS", ("ujy", "dujy"), curves={"ujy": "dujy"}, band="f", flags={"err": _from(1)}),
    Archive(
        "ASAS-SN's Sky Patrol",
        marks=("magerr(or)?", "camera|limit"),
        curves={"flux": "fluxerr(or)?"},
        flags={"quality": _other_than("G")},
        limits={"magerr(or)?": _from(99), "mag": _from(99)},
    ),
    Archive(
        "Gaia",
        marks=("time", "transitid", "band"),
        time="time",
        origin=2_455_197.5,
        flags={"rejectedby(photometry|variability)|photometryflag": _true},
    ),
    Archive("OGIP", flags={"fracexp": _zero}),
    Archive(
        "Chandra",
        marks=("countrate", "staterr"),
        curves={"countrate": "countrateerr"},
        flags={"exposure": _zero},
    ),
    Archive("HEASoft", ("rate1", "error1"), curves={f"rate{n}": f"error{n}" for n in "1234"}),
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


_SAME_SOURCE = 1.4  # arcseconds to the reference's nearest source, as ALeRCE has it
_UNCORRECTED = 100  # the error that ALeRCE gives where its correction failed
_SDSS_YEARS = 51_000, 55_000  # the MJDs of Stripe 82, with a margin
_ATLAS_REFERENCES = 58417, 58882  # MJDs near which it replaced its reference images


def _microjanskys(magnitude: Array) -> Array:
    return 10 ** (0.4 * (MICROJANSKY - magnitude))


def _mend(table: Table, value: RawColumn, sigma: RawColumn, flux: Array, error: Array) -> None:
    """Put a flux and its error in place of columns that are wrong as they stand."""
    mended = (
        RawColumn(value.heading, flux, "uJy", linear=True),
        RawColumn(sigma.heading, error, "uJy"),
    )
    table.columns = [
        dict(zip((value, sigma), mended, strict=True)).get(c, c) for c in table.columns
    ]
    table.curves = [mended]


def _reference(table: Table, magnitude: str, is_own: np.ndarray) -> Array | float:
    """Each field of ZTF has its own reference image, so differences alone step between fields."""
    if not (table.has(magnitude) and np.any(is_own)):
        return 0
    table.notes.append("the reference source's flux added")
    return np.where(is_own, _microjanskys(table[magnitude].numbers), np.nan)


def _adapt_ztf(table: Table) -> None:
    """ZTF's forced photometry (Masci et al. 2023, arXiv:2305.16279)."""
    if not table.has("forcediffimflux", "forcediffimfluxunc", "zpdiff"):
        return
    value, sigma = table["forcediffimflux"], table["forcediffimfluxunc"]
    gain = _microjanskys(table["zpdiff"].numbers)
    table.notes.append("counts brought to microjanskys by zpdiff")
    is_own = table["dnearestrefsrc"].numbers < 1 if table.has("dnearestrefsrc") else np.array(False)
    flux = gain * value.measured() + _reference(table, "nearestrefmag", is_own)
    _mend(table, value, sigma, flux, gain * sigma.measured())


def _adapt_alerts(table: Table) -> None:
    """ZTF's alerts, as ALeRCE, Lasair and Fink give them.

    ``magpsf`` is the size of the difference from a reference image, and ``isdiffpos`` is its sign.
    Read as a magnitude, it would fold the curve wherever the source is fainter than the reference.
    ALeRCE's forced photometry has other names for the same things.
    """
    value, sigma = (
        ("mag", "emag") if table.has("isdiffpos", "mag", "emag") else ("magpsf", "sigmapsf")
    )
    if not table.has(value, sigma):
        return
    notes = list(table.notes)
    flux = size = _microjanskys(table[value].measured())
    table.flag(table[value], np.isnan(size), "limits")
    if sign := table.get("isdiffpos"):
        table.used.append(sign)
        table.notes.append("differences from the reference image, signed by isdiffpos")
        is_own = table["distnr"].numbers < _SAME_SOURCE if table.has("distnr") else np.array(True)
        flux = np.where(sign.true, size, -size) + _reference(table, "magnr", is_own)
    else:
        table.notes.append("no isdiffpos, so every difference is taken as positive")
    _mend(
        table, table[value], table[sigma], flux, 0.4 * np.log(10) * size * table[sigma].measured()
    )

    # A nucleus sits in a galaxy, and ALeRCE's second error is the one for an extended source.
    total = table.get(f"{value}corr")
    errors = table.get(f"{sigma}corrext") or table.get(f"{sigma}corr")
    if total and errors and total.kind == "number":
        table.curves = [(total, errors)]
        table.notes = notes
        table.flag(errors, errors.numbers >= _UNCORRECTED, flux=total)


def _stack(table: Table, bands: Sequence[str], columns: Mapping[str, Sequence[Any]]) -> None:
    """Give bands that stand side by side a row each. A column may be None in any of them."""
    blank = [""] * table.size
    table.columns = [RawColumn("band", np.repeat(bands, table.size).astype(object))]
    for heading, each in columns.items():
        cells = [cell for column in each for cell in (column.text if column else blank)]
        table.columns.append(RawColumn(heading, np.array(cells, object)))
    table.short = None


def _adapt_gaia(table: Table) -> None:
    """Gaia's epoch photometry, with the three bands side by side."""
    if not table.has("gtransittime", "bpobstime", "rpobstime"):
        return
    headings = {
        "time": "{}(transit|obs)time",
        "flux": "{}(transit)?flux",
        "flux_error": "{}(transit)?fluxerror",
        "source_id": "sourceid",
        "transit_id": "transitid",
        "rejected_by_variability": "variabilityflag{}reject",
        "rejected_by_photometry": "rejectedbyphotometry",
        "photometry_flag": "photometryflag{}reject",
    }
    columns = {k: [table.get(x.format(b)) for b in ("g", "bp", "rp")] for k, x in headings.items()}
    _stack(table, ["G", "BP", "RP"], columns)


def _adapt_stripe82(table: Table) -> None:
    """SDSS's quasars (MacLeod et al. 2012): five bands' MJD, magnitude and error, unheaded."""
    if len(table.columns) not in (15, 17) or any(c.heading for c in table.columns):
        return
    columns = {name: table.columns[n:15:3] for n, name in enumerate(["MJD", "mag", "mag_err"])}
    if all(_SDSS_YEARS[0] < np.nanmedian(c.numbers) < _SDSS_YEARS[1] for c in columns["MJD"]):
        _stack(table, list("ugriz"), columns)
        for column in table.columns[1:3]:
            column.cells[column.where(lambda cell: cell.startswith(("-99", "99")))] = ""
            del column.coded
        table.notes.append("read as Stripe 82's layout")


def _number(table: Table, name: str, parts: str | None = None) -> float | None:
    """A keyword of FITS, which may be written as text, or split into an integer and a fraction."""
    keys = f"{parts or name}I", f"{parts or name}F", name
    whole, fraction, plain = (number(str(table.keywords.get(key)), ".") for key in keys)
    found = plain if np.isnan(whole) else whole + np.nan_to_num(fraction)
    return None if np.isnan(found) else float(found)


def _ogip_zero(table: Table) -> float:
    return (_number(table, "TIMEZERO", "TIMEZER") or 0) + (_number(table, "TIMEOFFS") or 0)


def _flag_bad_times(table: Table, time: RawColumn, day: float) -> None:
    """Flag the bins that overlap none of the file's good-time intervals.

    ``day`` is the length in days of the unit of the keywords.
    """
    tables = [good for good in table.good_times if good.has("start", "stop")]
    if not tables:
        return
    middle = time.numbers * days_in(time.unit) + _ogip_zero(table) * day
    widths = table["timedel"].numbers if table.has("timedel") else _number(table, "TIMEDEL") or 0
    inside = np.zeros(middle.size, bool)
    for good in tables:
        length = days_in(good["start"].unit or time.unit)
        ends = np.array([good["start"].numbers, good["stop"].numbers]) * length
        own, theirs = (_number(each, "MJDREF") for each in (good, table))
        ends += _ogip_zero(good) * day + (0 if own is None or theirs is None else own - theirs)
        begun = np.searchsorted(np.sort(ends[0]), middle + widths * day / 2, side="right")
        over = np.searchsorted(np.sort(ends[1]), middle - widths * day / 2)
        inside |= begun > over
    if inside.any():
        table.flags.append(Flag("outside the good-time intervals", ~inside))
    else:
        warn("no time lies in the file's good-time intervals, so those are ignored")


def _adapt_ogip(table: Table) -> None:
    """The time keywords of FITS, which X-ray light curves (OGIP/93-003), Kepler and TESS use."""
    if not table.keywords:
        return
    mjd = _number(table, "MJDREF")
    jd = _number(table, "BJDREF") or _number(table, "JDREF")
    unit = str(table.keywords.get("TIMEUNIT", ""))
    day = days_in(unit or "s")  # the standard's default
    zero = _ogip_zero(table)
    step = _number(table, "TIMEDEL")
    if step and table.has("rate|counts") and not table.has(".*(time|jd|met|start).*"):
        # With equal bins the times may be left out.
        starts = step * np.arange(len(table.columns[0].cells))
        table.columns.append(RawColumn("TIME", starts, unit or "s"))

    # TIMEPIXR says where in its bin a time lies, from 0 at the start to 1 at the end.
    place = _number(table, "TIMEPIXR")
    to_middle = 0.0 if place is None else 0.5 - place
    for column in table.all("time|barytime|met|t(ime)?(start|stop|max)"):
        if column.origin is not None:
            continue
        column.unit = column.unit or unit or ("s" if mjd else "")
        column.shift = zero * day + (mjd or 0)
        column.origin = jd if mjd is None or (jd and not mjd) else times.MJD
        if to_middle and column.heading.lower() == "time":
            widths = table["timedel"].numbers if table.has("timedel") else step or 0
            column.cells = column.numbers + to_middle * widths * day / days_in(column.unit)
            del column.numbers
    if table.has("timemax") and (start := table.get("time")) and start.heading.lower() != "time":
        return  # Its time_min is no time in minutes, but the start of a bin.
    if time := table.get("time"):
        _flag_bad_times(table, time, day)


def _adapt_wise(table: Table) -> None:
    """Single exposures of WISE and NEOWISE."""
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


def _adapt_gammapy(table: Table) -> None:
    """Its flux points may be given as multiples of a reference model."""
    if table.has("norm", "normerr", "refflux") and not table.has("flux"):
        flux, error = (table[k].measured() * table["refflux"].numbers for k in ("norm", "normerr"))
        table.curves = [(RawColumn("flux", flux), RawColumn("flux_err", error))]


def _adapt_atlas(table: Table) -> None:
    """Differences can step where the reference changes, so each era is calibrated on its own."""
    if table.has("ujy", "dujy", "mjd"):
        eras = np.searchsorted(_ATLAS_REFERENCES, table["mjd"].numbers)
        if np.ptp(eras):
            names = np.array(["reference 1", "reference 2", "reference 3"], object)
            table.columns.append(RawColumn("instrument", names[eras]))


def _adapt_asassn(table: Table) -> None:
    """With no column of filters, the cameras ba to bh are V and the rest g, as in its client."""
    if table.has("camera", "limit|asassnid") and not table.has(BAND):
        is_v = table["camera"].where(re.compile("b[a-h]").fullmatch)
        table.columns.append(RawColumn("filter", np.where(is_v, "V", "g").astype(object)))


def adapt(table: Table) -> None:
    """Most archives are described as data. Those that need arithmetic have a function."""
    own = _adapt_ogip, _adapt_ztf, _adapt_alerts, _adapt_gaia, _adapt_wise, _adapt_stripe82
    for each in (*own, _adapt_gammapy, _adapt_atlas, _adapt_asassn):
        each(table)
    for archive in ARCHIVES:
        archive.adapt(table)
