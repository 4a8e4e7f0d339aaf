"""The options that choose which epochs to fit."""

from argparse import Namespace
from typing import Any

from ..._cleaning import telescope_named
from ..._curves import LightCurve
from ..._problems import InputError, check_choice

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


def chosen(curves: list[LightCurve], options: Namespace) -> list[LightCurve]:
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
