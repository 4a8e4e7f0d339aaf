"""The words by which a heading says what its column holds.

Each is a pattern for a *key*: the heading without its unit, case or punctuation. Lists are in order
of preference.
"""

import re
from functools import lru_cache

from ..core.times import FLUX_UNITS, TIME_UNITS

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
BAND = "(pass)?band(name|pass)?|(phot)?filt(er)?(name|code|id)?|fid|line|image"
SPECTRAL = "(obs|eff|central)?(freq(uency)?|nu|wave(length)?|lambda|energy)(eff|[gm]?hz|kev|nm)?"
TELESCOPE = "(tel(escope)?|site|cam(era)?|inst(r|rument)?|observatory|facility)(s|name|id|code)?"
OBJECT = (
    f"obj(ect)?(name|id)?|target|agn|(?!.*file|({BAND}|{TELESCOPE})$|image|obs|field|prog).*name"
)
IDENTIFIERS = [
    f"{OBJECT}|diaobjectid",
    "oid|asassnid|ztfid|(star|qso|rm|tic|kepler)id",
    "sourceid|id",
]
_AXIS = r"(coord|obj|src|source|target|mean|psf)?({})(deg|j?2000|icrs|obj|mean|\d\d?)*"
RA = _AXIS.format("ra|rightascension|alpha(?=j?2000)")
DEC = _AXIS.format("de|decl?|declination|delta(?=j?2000)")
GOOD = "(is)?(good|used?|ok|valid|keep)"
BAD = "(is)?(bad|reject(ed)?|outlier|clipped|excluded?)"
FLAGS = "(data|phot)?(quality|qual|flags?)(flag)?|mask"  # whose codes only their maker knows
SPLITS = f"sign|isdiffpos|aperture|emin|{SPECTRAL}"  # which may divide a table into curves

# What a heading hints at, if it is none of the usual ones. The first that fits counts.
HINTS = {
    "other": "ra|dec?|(ra|dec?)(deg|j2000)|airmass|seeing|fwhm|.*exp(time|osure)?"
    "|[a-z]{2,}(?<!m)id|id"
    "|z|redshift|snr?|chi2?.*|(mag|diffmag)?lim(it)?|.*zp.*|clrco.*|fluxul|emax|tint|tccd"
    f"|(sky|bkg|back|(spectral|photon)?index|temp).*|{BAND}|{GOOD}|{BAD}|{FLAGS}|{SPLITS}",
    "error": ".*(err|sig|unc).*|[ed](flux|mag|rate).*",
    "time": ".*(time|jd|date).*",
    "flux": ".*(flux|mag|rate|count|cts).*",
}
_KNOWN = re.compile("|".join([*TIME, *FLUX, ERROR, BAND]))
BRACKETS = re.compile(r"[\[(]([^\])]*)[\])]")
SUFFIX = re.compile(rf"(?i:^(?:t|times?)[_ /]+(?P<time>{TIME_UNITS})$)|[_ ](?P<flux>{FLUX_UNITS})$")
_FINK = re.compile(r"^[a-z]:")  # as in i:magpsf


@lru_cache(maxsize=65_536)  # A campaign's files all have the same headings.
def matches(pattern: str, heading: str) -> bool:
    return bool(re.fullmatch(pattern, key_of(heading)))


@lru_cache(maxsize=4096)
def key_of(heading: str) -> str:
    bare = _FINK.sub("", BRACKETS.sub("", heading))
    bare = SUFFIX.sub(lambda m: "time" if m["time"] else "", bare)
    return "err" if bare.strip() in ("±", "+-", "+/-") else re.sub(r"[\W_]", "", bare).lower()


def spelling(label: str) -> str:
    """The same for Hbeta, HBETA and hbeta. A lone letter keeps its case, since r is not R."""
    return re.sub("[A-Za-z]{2,}", lambda word: word[0].lower(), label).rstrip(".")


def is_known(heading: str) -> bool:
    return bool(_KNOWN.fullmatch(key_of(heading)))
