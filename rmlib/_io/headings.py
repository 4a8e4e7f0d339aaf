"""What a heading says of its column. Patterns are for keys, and lists in order of preference."""

import re

import numpy as np

from .column import Column

TIME = [
    r"([rt]?[hbm]{0,2}|bt|bk)jd(\d+|tdb|utc|obs|mid)*",
    "times?|t|days?|timestamps",
    ".*[hbm]jd|timejd|(modified)?julianda.*|midpoint(mjd)?tai",
    "epochs?",
    "(obs)?date(obs|time)?|timestamp|utc?|obstime|barytime|met|hours?|seconds?|years?",
]
FLUX = [
    "flux(es)?|f|fnu|flam(bda)?|fluxdensity",
    "sapflux",
    "pdcsapflux|psfflux",
    "(count|net)?rates?",
    "counts|cts(pers(ec)?|s)?",
    "mag(nitudes?|s)?|m|magpsf|abmag",
    "values?|y",
]
ERROR = "e|err(ors?|s)?|sig(mas?)?|unc(ert(ainty|ainties)?)?|std(dev)?|sd"
BAND = "(pass)?band(name|pass)?|(phot)?filt(er)?(name|code|id)?|fid|line"
SPECTRAL = "(obs|eff|central)?(freq(uency)?|nu|wave(length)?|lambda|energy)(eff|[gm]?hz|kev|nm)?"
TELESCOPE = "(tel(escope)?|site|cam(era)?|inst(r|rument)?|observatory|facility)(s|name|id|code)?"
# A column like these may mark rows that do not belong with the rest.
SPLITS = f"(data|phot)?(quality|qual|flags?)(flag)?|sign|isdiffpos|mask|bad|aperture|{SPECTRAL}"

# What a heading hints at, if it is none of the usual ones. The first that fits counts.
_HINTS = {
    "other": "ra|dec?|(ra|dec?)(deg|j2000)|airmass|seeing|fwhm|.*exp(time|osure)?|[a-z]{2,}id|id"
    f"|z|redshift|snr?|chi2?.*|(mag|diffmag)?lim(it)?|zp.*|{BAND}|{SPLITS}",
    "error": ".*(err|sig|unc).*|[ed](flux|mag|rate).*",
    "time": ".*(time|jd|date).*",
    "flux": ".*(flux|mag|rate|count).*",
}


def named(columns: list[Column], patterns: list[str]) -> list[Column]:
    return [c for pattern in patterns for c in columns if re.fullmatch(pattern, c.key)]


def is_known(heading: str) -> bool:
    key = Column(heading, np.empty(0)).key
    return bool(re.fullmatch("|".join([*TIME, *FLUX, ERROR, BAND]), key))


def hint(column: Column) -> str | None:
    """The role that its heading points to: "time", "flux", "error", "other", or none."""
    if re.fullmatch("[ugriz]", column.heading):  # a band's name
        return None
    return next((role for role, words in _HINTS.items() if re.fullmatch(words, column.key)), None)


def may_be(column: Column, role: str) -> bool:
    """Whether it could be given this role by its position alone."""
    return hint(column) in (role, None)


def is_magnitude(column: Column) -> bool:
    if re.search(r"(?i)jy|erg|/s", column.unit) or "flux" in column.key:
        return "mag" in column.unit
    by_name = re.search(r"(?<!i)mag(?!nif)|^imag$|^m$|^w\dmpro", column.key)
    by_band = re.fullmatch(r"m_\w{1,3}", column.heading)
    by_unit = re.search(r"(?i)(?<![a-z])(ab|st|vega)?mag|^ab$", column.unit)
    by_words = re.fullmatch(
        r"(?i)((?!flux|limit).)*\bmagnitudes?\b((?!flux).)*", column.description
    )
    return bool(by_name or by_band or by_unit or (by_words and not column.unit))


def is_logarithm(column: Column) -> bool:
    by_name = re.match(
        r"(?i:log(?!g)|lg|ln)(10)?(?![a-z])|(?i:log)(lum|flux|[lf]$)", column.heading
    )
    return bool(by_name or re.match(r"dex|log", column.unit))


def same_kind(value: Column, error: Column) -> bool:
    """False if one is named as a magnitude's and the other as a flux's."""
    if "flux" in error.key and is_magnitude(value):
        return False
    return not (
        re.search("flux|rate|count", value.key) and "mag" in error.key and not is_magnitude(value)
    )
