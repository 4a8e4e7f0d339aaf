"""The layouts of public archives."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from ..base.checks import warn
from ..core import times
from ..core.times import MJD, days_in
from .table import BAND, Flag, RawColumn, Table

# Archives that their headings, flags and time system describe in full.
#
# A heading here is a pattern for a column's key: lower case, with no unit or punctuation.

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
        own = [(table[f], table[e]) for f, e in self.curves.items() if table.has(f, e)]
        table.curves = table.curves or own
        for reason, tests in ("limits", self.limits), ("", self.flags):
            for heading, test in tests.items():
                for column in table.all(heading):
                    if column not in table.used:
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
    Archive(
        "ZTF",  # clouds or the Moon, and no calibration
        flags={"catflags": _bits(32768), "infobitssci": _from(33554432)},
    ),
    Archive("ZTF's alerts", marks=("isdiffpos|forcediffimflux",), time="m?jd"),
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
        curves={"psfflux": "psffluxerr"},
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
        curves={"flux": "fluxerr(or)?"},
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
    Archive(
        "Chandra",
        marks=("countrate", "staterr"),
        curves={"countrate": "countrateerr"},
        flags={"exposure": _zero},
    ),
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


# ZTF's alerts, as ALeRCE, Lasair and Fink give them.
#
# ``magpsf`` is the size of the difference from a reference image, and ``isdiffpos`` is its sign.
# Read as a magnitude, it would fold the curve wherever the source is fainter than the reference.

_SAME_SOURCE = 1.4  # arcseconds to the reference's nearest source, as ALeRCE has it
_UNCORRECTED = 100  # the error that ALeRCE gives where its correction failed


def _adapt_alerts(table: Table) -> None:
    # ALeRCE's forced photometry has other names for the same things.
    is_forced = table.has("isdiffpos", "mag", "emag")
    value, sigma = ("mag", "emag") if is_forced else ("magpsf", "sigmapsf")
    if not table.has(value, sigma):
        return
    magnitude = table[value].measured()
    size = 10 ** (0.4 * (MICROJANSKY - magnitude))
    error = 0.4 * np.log(10) * size * table[sigma].measured()
    flux = size
    table.flag(table[value], np.isnan(magnitude), "limits")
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
    signed = RawColumn(value, flux, "uJy", linear=True), RawColumn(sigma, error, "uJy")
    table.instead[table[value]] = signed

    # A nucleus sits in a galaxy, and ALeRCE's second error is the one for an extended source.
    total = table.get(f"{value}corr")
    errors = table.get(f"{sigma}corrext") or table.get(f"{sigma}corr")
    if total and errors and total.kind == "number":
        table.curves = [(total, errors)]
        table.flag(errors, errors.numbers >= _UNCORRECTED, flux=total)
    else:
        table.curves = [signed]
        table.notes.append(note)


# Gaia's epoch photometry with the three bands side by side, as a row for each band.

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


def _adapt_gaia(table: Table) -> None:
    if not table.has(*_WIDE["time"]):
        return
    count = len(table.columns[0].cells)

    def stacked(keys: tuple[str, ...]) -> np.ndarray:
        cells = (table[key].text if table.has(key) else [""] * count for key in keys)
        return np.concatenate([np.array(text, object) for text in cells])

    columns = [RawColumn(name, stacked(keys)) for name, keys in _WIDE.items()]
    own = RawColumn("photometry_flag", stacked(tuple(f"photometryflag{b}reject" for b in _BANDS)))
    table.columns = [
        RawColumn("band", np.repeat(["G", "BP", "RP"], count).astype(object)),
        *columns,
    ]
    table.short = None
    table.flag(own, own.true)


# The time keywords of FITS, which X-ray light curves (OGIP/93-003), Kepler and TESS use.


def _number(table: Table, name: str) -> float | None:
    """A keyword, which may have been written as text."""
    try:
        return float(str(table.keywords[name]).upper().replace("D", "E"))
    except (KeyError, ValueError):
        return None


def _keyword(table: Table, name: str, parts: str | None = None) -> float | None:
    """A keyword's number, which may be split into an integer and a fraction."""
    whole = _number(table, f"{parts or name}I")
    if whole is None:
        return _number(table, name)
    return whole + (_number(table, f"{parts or name}F") or 0)


def _ogip_zero(table: Table) -> float:
    return (_keyword(table, "TIMEZERO", "TIMEZER") or 0) + (_number(table, "TIMEOFFS") or 0)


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
        own, theirs = (_keyword(each, "MJDREF") for each in (good, table))
        ends += _ogip_zero(good) * day + (0 if own is None or theirs is None else own - theirs)
        begun = np.searchsorted(np.sort(ends[0]), middle + widths * day / 2, side="right")
        over = np.searchsorted(np.sort(ends[1]), middle - widths * day / 2)
        inside |= begun > over
    if inside.any():
        table.flags.append(Flag("outside the good-time intervals", ~inside))
    else:
        warn("no time lies in the file's good-time intervals, so those are ignored")


def _adapt_ogip(table: Table) -> None:
    mjd = _keyword(table, "MJDREF")
    jd = _keyword(table, "BJDREF") or _keyword(table, "JDREF")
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


# The quasars of SDSS Stripe 82 (MacLeod et al. 2012).
#
# With no headings, a row has the MJD, magnitude and error of each of five bands, and then a
# position.

_SDSS_BANDS = "ugriz"
_SURVEY = 51_000, 55_000  # its MJDs, with a margin


def _adapt_stripe82(table: Table) -> None:
    if len(table.columns) not in (15, 17) or any(c.heading for c in table.columns):
        return
    numbers = np.array([column.numbers for column in table.columns[:15]])
    time, magnitude, error = (numbers[n::3] for n in range(3))
    typical = np.nanmedian(time, axis=1)
    if not ((_SURVEY[0] < typical) & (typical < _SURVEY[1])).all():
        return
    table.columns = [
        RawColumn("MJD", np.where(time > 0, time, np.nan).ravel()),
        RawColumn("mag", np.where(np.abs(magnitude) < 99, magnitude, np.nan).ravel()),
        RawColumn("mag_err", error.ravel()),
        RawColumn("band", np.repeat(list(_SDSS_BANDS), time.shape[1]).astype(object)),
    ]
    table.short = None
    table.notes.append("read as Stripe 82's layout")


# Single exposures of WISE and NEOWISE. A cone search lists every source in the cone.


def _adapt_wise(table: Table) -> None:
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


# ZTF's forced photometry (Masci et al. 2023, arXiv:2305.16279).

MICROJANSKY = 23.9  # its AB magnitude


def _adapt_ztf(table: Table) -> None:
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
    table.curves = [
        (RawColumn("forcediffimflux", flux, "uJy"), RawColumn("forcediffimfluxunc", error))
    ]
    table.instead[table["forcediffimflux"]] = table.curves[0]


def _adapt_gammapy(table: Table) -> None:
    """Its flux points may be given as multiples of a reference model."""
    if table.has("norm", "normerr", "refflux") and not table.has("flux"):
        flux, error = (
            table[key].measured() * table["refflux"].numbers for key in ("norm", "normerr")
        )
        table.curves = [(RawColumn("flux", flux), RawColumn("flux_err", error))]


_ATLAS_REFERENCES = 58417, 58882  # MJDs near which it replaced its reference images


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
