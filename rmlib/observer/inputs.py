"""From parsed options to the library's arguments."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..base import files
from ..base.checks import InputError, check_choice, collecting
from ..core.curves import LightCurve
from ..echo.mass import check_redshift
from ..echo.telescopes import on_one_scale, telescope_named
from ..io import reader
from ..io.options import KEYWORDS, keyword
from .records import Virial, virials

CHOICES = "between", "without", "without-telescope"


def _time(text: str, first: LightCurve, curve: LightCurve) -> Any:
    """A number of days on the first curve's axis, as one on this curve's; or a date."""
    try:
        days = float(text)
    except ValueError:
        return text
    return (
        days if first.origin is None or curve.origin is None else days + first.origin - curve.origin
    )


def _applied(choice: str, values: list[str], curve: LightCurve, first: LightCurve) -> LightCurve:
    if choice == "without-telescope":
        name = telescope_named(curve, ",".join(values))
        return curve if name is None else curve.without(telescope=name)
    if len(values) != 2:
        raise InputError(f"{choice} needs two times; give them as in --for 2 {choice}=START,STOP")
    start, stop = (_time(value, first, curve) for value in values)
    return curve.between(start, stop) if choice == "between" else curve.without(start, stop)


def choose_epochs(curves: list[LightCurve], options: Namespace) -> list[LightCurve]:
    """The curves, less the epochs that the options leave out."""
    everyone = range(len(curves))
    asked = [("between", options.between, everyone)] if options.between else []
    asked += [("without", ends, everyone) for ends in options.without or ()]
    asked += [("without-telescope", [name], everyone) for name in options.without_telescope or ()]
    for number, *settings in options.per_file or ():
        own = range(int(number) - 1, int(number)) if len(options.files) > 1 else everyone
        for name, value in (setting.lstrip("-").split("=", 1) for setting in settings):
            if name in CHOICES and len(options.files) > len(curves):
                raise InputError(f"merged files share their choices; give --{name} for them all")
            if name in CHOICES:
                asked.append((name, value.split(","), own))

    curves = list(curves)
    for choice, values, which in asked:
        name = ",".join(values)
        if choice == "without-telescope" and not any(
            telescope_named(curves[n], name) for n in which
        ):
            known = dict.fromkeys(telescope for n in which for telescope in curves[n].telescopes)
            if not known:
                raise InputError("no curve names its telescopes; give --telescope-column")
            check_choice("telescope", name, known)
        for n in which:
            curves[n] = _applied(choice, values, curves[n], curves[0])
    return curves


def keywords(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def effort(options: Namespace) -> dict[str, Any]:
    """``max_steps`` is a keyword only if it was given, since each kind of fit has its default."""
    steps = {} if options.max_steps is None else {"max_steps": options.max_steps}
    return steps | {"thorough": options.thorough}


def virials_of(options: Namespace, count: int) -> list[Virial | None]:
    if options.redshift is not None:
        check_redshift(options.redshift)
    given = keywords(options, *Virial._fields)
    return virials(count, options.redshift, **given)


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
    names = options.files
    wanted = options.bands
    reading = _reading(options)
    if len(names) == 1 == len(reader.sources_of(names[0])):
        bands = reader.bands(names[0], **reading[0])
        is_pair = options.command not in ("merge", "delay")
        if is_pair and len(bands) > 1 and not (wanted or bands.in_order):
            raise InputError(
                f"{Path(names[0]).name} holds {', '.join(list(bands)[:40])}; name the continuum "
                "and then each line with --bands"
            )
        return [reader.choose(bands, None if b == "-" else b, names[0]) for b in wanted or bands]
    if len(names) == 1:
        return [reader.read(names[0], band, **reading[0]) for band in wanted or [None]]
    if wanted and len(wanted) != len(names):
        raise InputError(
            f"{len(names)} files need {len(names)} --bands; give - for a file with none"
        )
    each = zip(names, wanted or ["-"] * len(names), reading, strict=True)
    return [reader.read(file, None if band == "-" else band, **how) for file, band, how in each]


def _named(curves: list[LightCurve], options: Namespace) -> list[LightCurve]:
    """The curves under their --names. Files whose columns have one name lend their own."""
    own = [curve.name for curve in curves]
    if len(curves) == len(set(options.files)) > len(set(own)):
        own = files.short_names(options.files)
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
        from ..paper.objects import example

        return _named(choose_epochs(list(example()), options), options)
    with collecting():  # Each curve keeps its own, and the result gives them.
        found = each_file(options)
    if len(found) < 2:
        raise InputError(
            f"{options.files[0]} gives one curve; add a line file, or name two --bands",
        )
    found = _named(choose_epochs(found, options), options)
    with collecting():
        return list(map(on_one_scale, found))
