"""From parsed options to the library's arguments."""

from argparse import Namespace
from typing import Any

from ..._cleaning import on_one_scale
from ..._curves import LightCurve
from ..._io import KEYWORDS, keyword, reader
from ..._model import Model, Outliers
from ..._problems import InputError
from ..._results import black_hole_mass, check_redshift
from ..._tables.entries import for_each
from ..._tables.numbers import MASS
from .choosing import CHOICES, chosen


def keywords(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def effort(options: Namespace) -> dict[str, Any]:
    """``max_steps`` is a keyword only if it was given, since each kind of fit has its default."""
    steps = {} if options.max_steps is None else {"max_steps": options.max_steps}
    return steps | {"thorough": options.thorough}


def masses(options: Namespace, count: int) -> list[dict[str, float]]:
    """For each line, the keywords of ``black_hole_mass``, or none. Bad ones are refused at once."""
    if options.redshift is not None:
        check_redshift(options.redshift)
    given = {name: value for name in MASS if (value := getattr(options, name, None)) is not None}
    if given and not {"line_width", "virial_factor"} <= given.keys():
        raise InputError("a mass needs both --line-width and the --virial-factor that suits it")
    each = {name: for_each(x, count, f"--{name.replace('_', '-')}") for name, x in given.items()}
    found = [{name: values[n] for name, values in each.items()} for n in range(count)]
    for mass in filter(None, found):
        black_hole_mass(1, **mass)
    return found


def _reading(options: Namespace) -> list[dict[str, Any]]:
    """The keywords of ``read`` for each file."""
    each = [keywords(options, *KEYWORDS) for _ in options.files]
    for number, *settings in options.per_file or ():
        if not (
            number.isdecimal() and 1 <= int(number) <= len(each) and all("=" in s for s in settings)
        ):
            raise InputError(
                f"cannot use --for {' '.join([number, *settings])}; after the files, give one's "
                "number and then OPTION=VALUE, as in --for 2 time-origin=MJD"
            )
        pairs = (setting.split("=", 1) for setting in settings)
        each[int(number) - 1].update(keyword(*p) for p in pairs if p[0].lstrip("-") not in CHOICES)
    return each


def each_file(options: Namespace) -> list[LightCurve]:
    """A curve from each of the files, or every band of a lone table."""
    files = options.files
    wanted = options.bands
    reading = _reading(options)
    if len(files) == 1 == len(reader.sources_of(files[0])):
        bands = reader.bands(files[0], **reading[0])
        return [reader.choose(bands, None if b == "-" else b, files[0]) for b in wanted or bands]
    if len(files) == 1:
        return [reader.read(files[0], band, **reading[0]) for band in wanted or [None]]
    if wanted and len(wanted) != len(files):
        raise InputError(
            f"{len(files)} files need {len(files)} --bands; give - for a file with none"
        )
    each = zip(files, wanted or ["-"] * len(files), reading, strict=True)
    return [reader.read(file, None if band == "-" else band, **how) for file, band, how in each]


def _named(curves: list[LightCurve], options: Namespace) -> list[LightCurve]:
    """The curves under their --names. Files whose columns have one name lend their own."""
    own = [curve.name for curve in curves]
    if len(curves) == len(set(options.files)) > len(set(own)):
        own = list(options.files)
    given = getattr(options, "names", None) or own
    if len(curves) - len(given) not in (0, 1):
        raise InputError(
            f"--names has {len(given)} names; give one for each of the {len(curves) - 1} lines, "
            "with or without the continuum's first"
        )
    names = [own[0], *given][-len(curves) :]
    return [curve._with(name=name) for curve, name in zip(curves, names, strict=True)]


def curves(options: Namespace) -> list[LightCurve]:
    """The continuum, and then each line, with the telescopes of each on one scale."""
    if options.example == bool(options.files):
        raise InputError("give a continuum file and a line file, one table of bands, or --example")
    if options.example:
        given = [name for name in ("bands", *KEYWORDS) if getattr(options, name) is not None]
        if given or options.per_file:
            option = given[0].replace("_", "-") if given else "for"
            raise InputError(f"--example reads no file, so it takes no --{option}; leave one out")
        from ...paper._example import example

        return _named(chosen(list(example()), options), options)
    found = each_file(options)
    if len(found) < 2:
        raise InputError(
            f"{options.files[0]} gives one curve; add a line file, or name two --bands",
        )
    return [on_one_scale(curve) for curve in _named(chosen(found, options), options)]


def model(name: str, options: Namespace) -> Model:
    preset = Model.preset(name)
    return preset.without(Outliers) if options.keep_outliers else preset
