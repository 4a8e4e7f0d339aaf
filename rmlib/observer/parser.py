"""The command line's options. Nothing heavy is imported until a command runs."""

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from .. import __version__

Option = tuple[str, dict[str, Any]]  # its flag, and the keywords of argparse


class Group(NamedTuple):
    """Options that stand under a heading of their own."""

    title: str
    about: str
    options: list[Option]


class _Once(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option: Any = None) -> None:
        if getattr(namespace, self.dest):
            parser.error(f"{option} was given twice; give it once, and --without for the gaps")
        setattr(namespace, self.dest, values)


def _option(flag: str, metavar: Any, about: str, kind: type = str, **more: Any) -> Option:
    default = " (default: %(default)s)" if "default" in more else ""
    return flag, {"metavar": metavar, "help": about + default, "type": kind} | more


def _switch(flag: str, about: str, **more: Any) -> Option:
    return flag, {"action": "store_true", "help": about} | more


def _draws(count: int) -> list[Option]:
    step = _option("--step", "DAYS", "the ICCF's step (default: a tenth of the cadence)", float)
    return [step, _option("--draws", "N", "FR/RSS draws", int, default=count)]


_ENDS = "START", "STOP"
_READING = Group(
    "reading files",
    "A COLUMN is a name, or a number from 1.",
    [
        *(_option(f"--{x}-column", "COLUMN", f"the {x} column") for x in ("time", "flux", "error")),
        _option("--band-column", "COLUMN", "the band column, or none"),
        _option("--telescope-column", "COLUMN", "the telescope column, or none"),
        _switch("--magnitudes", "the values are magnitudes, whatever their name", default=None),
        _switch("--no-magnitudes", "they are not", action="store_false", dest="magnitudes"),
        _option("--error", "VALUE", "one error for all rows, as 0.05 or 2%%"),
        _option("--time-origin", "SYSTEM", "such as MJD, JD or JD-2450000"),
        _option("--time-unit", "UNIT", "s, ks, min, h, d or yr"),
        _option("--object", "NAME", "which source, if a table has several"),
        _option("--object-column", "COLUMN", "the one that names the sources"),
        _option("--mask-column", "COLUMN", "leave out rows where it is not 0"),
        _option("--hdu", "NAME", "which table of a FITS file, or its number"),
        _switch("--keep-flagged", "keep every row, whatever its flags", default=None),
        _option("--date-format", "FORMAT", "for dates such as %%d/%%m/%%Y"),
        _option("--encoding", "NAME", "that of a text file, such as cp932, if it is misread"),
    ],
)
_CHOOSING = Group(
    "choosing epochs",
    "A time is in days on the first curve's axis, or a date such as 2014-04-01. For one file "
    "alone, write --for 2 without=START,STOP.",
    [
        _option("--between", _ENDS, "keep only this window of time", nargs=2, action=_Once),
        _option("--without", _ENDS, "leave out this stretch", nargs=2, action="append"),
        _option("--without-telescope", "NAME", "leave out this telescope", action="append"),
    ],
)
_FILES = (
    "the continuum and then each line, or one table of several bands; join one curve's telescopes "
    "with commas, as in a.txt,b.txt"
)
_TABLE = (
    "with --bands, all the light curves, as CSV, FITS, Parquet or a folder of Parquet files; "
    "without, a catalogue whose columns name, continuum and line list files"
)
_FOR = "reading options for file N alone, as in --for 2 time-origin=MJD"
_RANGE = "the lags to search, in days (default: where the curves keep 2/3 of their overlap)"
_FACTOR = "the one for that width: about 4.5 for a line dispersion, or 1.1 for a FWHM"
_BASIS = "the lag to weigh with; centroids give about a tenth more"
_FLAWS = "experiments of `rmlib reproduce --list` to add to the fit"
_SIZES = "5 realizations and 400 draws, or 200 and 8,000"
_FORMATS = ["text", "csv", "ecsv", "javelin"]
_MODELS = ["standard", "robust", "flexible"]

_CURVES = [
    _switch("--example", "use a simulated pair instead of files"),
    _option("--bands", "BAND", "continuum first; with several files, one each or '-'", nargs="+"),
    _option("--for", ("N", "OPTION=VALUE"), _FOR, nargs="+", action="append", dest="per_file"),
    _switch("--json", "print JSON instead of text"),
    _READING,
    _CHOOSING,
]
_SEED = _option("--seed", "N", "the random seed", int, default=0)
_SEARCH = [_option("--lags", ("MIN", "MAX"), _RANGE, float, nargs=2), _SEED]
_REPORT = _option("--report", "FILE", "write a self-contained HTML report", Path)
_OVERWRITE = _switch("--overwrite", "replace a file that rmlib did not write, or as another kind")
_FITTING = [
    _option("files", "FILE", _FILES, nargs="*"),
    *_CURVES,
    *_SEARCH,
    _REPORT,
    _option("--table", "FILE", "write a paper's table: .tex, .ecsv or .csv", Path),
    _option("--plot", "FILE", "draw a paper's figure: .pdf, .png or .svg", Path),
    _option("--names", "NAME", "for each line, or for every curve", nargs="+"),
    _switch("--verbose", "print the peak and other cross-checks too"),
    _OVERWRITE,
    _switch("--thorough", "sample until every R-hat is under 1.05"),
]
_DETREND = _option("--detrend", "DEGREE", "allow each curve a polynomial trend", int, default=0)
_OUTLIERS = _switch("--keep-outliers", "fit every point, even those far from the rest")
_MIN_R = _option("--min-r", "R", "the least peak r of an ICCF draw", float, default=0.5)
_STEPS = _option("--max-steps", "N", "the longest chain allowed", int)
_REDSHIFT = _option("--redshift", "Z", "for rest-frame lags; a mass needs it", float)
_MASS = [
    _REDSHIFT,
    _option("--line-width", "KM/S", "each line's rest-frame width, for a mass", float, nargs="+"),
    _option("--line-width-error", "KM/S", "its error", float, nargs="+"),
    _option("--virial-factor", "F", _FACTOR, float),
    _option("--virial-factor-error", "F", "its error", float),
    _option("--mass-from", None, _BASIS, choices=["median", "centroid", "mean"], default="median"),
    _switch("--related", "give a mass even if the echo is not established"),
]
_WORKERS = [
    _option("--jobs", "N", "local workers (default: all cores)", int),
    _option("--scheduler", "ADDRESS", "run on this Dask cluster instead"),
]

_COMMANDS: dict[str, list[Any]] = {  # the summary of each, and then its options
    "lag": [
        "measure the lag of each line, and test its echo",
        *(*_FITTING, *_draws(8000), _DETREND, _MIN_R, _OUTLIERS, *_MASS),
    ],
    "fit": [
        "fit several lines together, or a photometric band",
        *(*_FITTING, _DETREND, _OUTLIERS, *_MASS, _STEPS),
        _option("--model", None, "(default: flexible, or robust with --leak)", choices=_MODELS),
        _switch("--leak", "each line's filter also passes the continuum"),
    ],
    "disc": [
        "fit an accretion disc to continuum bands",
        *(*_FITTING, _OUTLIERS, _REDSHIFT, _STEPS),
        _option("--wavelengths", "W", "one for each band", float, nargs="+", required=True),
        _option("--slope", "S", "fix the slope; a thin disc has 1.333", float),
        _option("--exclude", "BAND", "bands or files to leave out", nargs="+"),
        _option("--model", None, "that of every band", choices=_MODELS, default="flexible"),
    ],
    "delay": ["measure the delays between the images of a lensed quasar", *_FITTING, _STEPS],
    "merge": [
        "put the telescopes of one light curve on one scale",
        _option("files", "FILE", "a file for each telescope, or one that names them", nargs="*"),
        *(*_CURVES, _REPORT, _SEED, _OVERWRITE),
        _option("--reference", "TELESCOPE", "whose scale to use (default: the largest)"),
        _option("--out", "FILE", "write the merged curve", Path),
        _option("--format", None, "(default: by the suffix)", choices=_FORMATS),
        _option("--plot", "FILE", "draw it before and after, as PNG, PDF or SVG", Path),
    ],
    "calibrate": [
        "test the error bars on simulations of your own curves",
        *(_FITTING[0], *_CURVES, *_SEARCH, *_draws(1000), *_WORKERS),
        _option("--systematics", "NAME", _FLAWS, nargs="+", default="baseline"),
        _option("--realizations", "N", "simulated pairs", int, default=200),
        _option("--true-lag", "DAYS", "the mean lag to inject (default: as fitted)", float),
        _option("--width", "DAYS", "the response's width (default: as fitted)", float),
    ],
    "batch": [
        "measure a survey's table, or a catalogue of files",
        _option("objects", "TABLE", _TABLE, Path),
        _option("--bands", "BAND", "the continuum's, and then each line's", nargs="+"),
        _option("--catalogue", "FILE", "each name's redshift, lag_min and lag_max", Path),
        _switch("--quick", "no ICCF and no cross-checks"),
        _option("--report", "FILE", "write an HTML page that sums up the table", Path),
        _option("--out", "FILE", "the CSV table to write or resume", Path, required=True),
        _switch("--overwrite", "start again, replacing that table"),
        *(*_SEARCH, *_draws(2000), _DETREND, _MIN_R, _OUTLIERS, *_WORKERS, _READING),
    ],
    "reproduce": [
        "run the experiments of the book",
        _option("experiments", "EXPERIMENT", "names or groups (default: all)", nargs="*"),
        _switch("--list", "name the experiments and their groups"),
        _option("--profile", None, _SIZES, choices=["quick", "paper"], default="paper"),
        _option("--realizations", "N", "instead of the profile's number", int),
        _option("--seed", "N", "the random seed (default: that of the book)", int),
        _option("--out", "DIR", "(default: rmlib-results/PROFILE)", Path),
        _switch("--overwrite", "replace these experiments' results in DIR"),
        *_WORKERS,
    ],
    "data": [
        "find or fetch the real light curves of the book and the tests",
        _option(
            "action", None, "say where they are, or fetch them", choices=["status", "download"]
        ),
    ],
}


def _add(parser: Any, options: Sequence[Option | Group]) -> None:
    for each in options:
        if isinstance(each, Group):
            _add(parser.add_argument_group(each.title, each.about), each.options)
        else:
            parser.add_argument(each[0], **each[1])


def parser() -> argparse.ArgumentParser:
    about = "Reverberation lags, and how far to trust them."
    top = argparse.ArgumentParser(prog="rmlib", description=about)
    top.add_argument("--version", action="version", version=f"rmlib {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, (summary, *options) in _COMMANDS.items():
        _add(
            commands.add_parser(name, help=summary, description=f"{summary.capitalize()}."), options
        )
    return top


def _print_problem(kind: str, message: object) -> None:
    print(f"rmlib: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _import_emcee_alone() -> None:
    """Without two optional imports that we never use, which take a third of a short run."""
    unused = [name for name in ("scipy.stats", "h5py") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(unused))  # type: ignore[arg-type]
    try:
        import_module("emcee")
    finally:
        for name in unused:
            del sys.modules[name]


def _load(command: str, is_program: bool) -> Callable[[argparse.Namespace], None]:
    """Import a command. Looking for garbage among the imports would cost a fifth of a short run."""
    gc.disable()
    try:
        if is_program:  # Anyone who calls us from Python may want all of emcee.
            _import_emcee_alone()
        return getattr(import_module("rmlib.observer.commands"), f"{command}_command")
    finally:
        gc.freeze()
        gc.enable()


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are too small to share out
    from ..base.checks import InputError  # which imports NumPy, and so must come after that

    os.environ.pop("MPLBACKEND", None)  # We show no window, and a notebook's backend may be absent.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name must not crash a terminal that cannot show it
            stream.reconfigure(errors="backslashreplace")
    resumable = "; finished rows are kept" if options.command in ("batch", "reproduce") else ""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # They are for programmers.
        warnings.showwarning = lambda message, *_, **__: _print_problem("warning", message)
        try:
            _load(options.command, arguments is None)(options)
        except InputError as problem:
            _print_problem("error", problem)
            return 1
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as problem:
            _print_problem("error", f"{problem}; put that right and run it again{resumable}")
            return 1
        except KeyboardInterrupt:
            _print_problem("stopped", f"interrupted{resumable}")
            return 130
    return 0
