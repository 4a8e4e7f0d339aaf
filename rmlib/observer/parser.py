"""The command line's options. Nothing heavy is imported until a command runs."""

import argparse
import gc
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import __version__
from ..base.checks import InputError

Parser = argparse.ArgumentParser
_FILES = (
    "the continuum and then each line, or one table of several bands; join one curve's telescopes "
    "with commas, as in a.txt,b.txt"
)


def _curves(parser: Parser, files: str = _FILES) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="*",
        metavar="FILE",
        help=files,
    )
    add("--example", action="store_true", help="use a simulated pair instead of files")
    add(
        "--bands",
        nargs="+",
        metavar="BAND",
        help="the bands, continuum first; with several files, one each or '-'",
    )
    _reading(parser)
    add(
        "--for",
        nargs="+",
        action="append",
        dest="per_file",
        metavar=("N", "OPTION=VALUE"),
        help="reading options for file N alone, as in --for 2 time-origin=MJD",
    )
    add("--json", action="store_true", help="print JSON instead of text")
    _choosing(parser)


class _Once(argparse.Action):
    def __call__(self, parser: Parser, namespace: Any, values: Any, option: Any = None) -> None:
        if getattr(namespace, self.dest):
            parser.error(f"{option} was given twice; give it once, and --without for the gaps")
        setattr(namespace, self.dest, values)


def _choosing(parser: Parser) -> None:
    about = (
        "A time is in days on the first curve's axis, or a date such as 2014-04-01. For one file "
        "alone, write --for 2 without=START,STOP."
    )
    add = parser.add_argument_group("choosing epochs", about).add_argument
    ends = "START", "STOP"
    add("--between", nargs=2, metavar=ends, action=_Once, help="keep only this window of time")
    add("--without", nargs=2, metavar=ends, action="append", help="leave out this stretch")
    add("--without-telescope", metavar="NAME", action="append", help="leave out this telescope")


def _physics(parser: Parser, mass: bool = True) -> None:
    add = parser.add_argument
    add("--redshift", type=float, metavar="Z", help="for rest-frame lags; a mass needs it")
    if not mass:
        return
    each: dict[str, Any] = {"type": float, "nargs": "+", "metavar": "KM/S"}
    add("--line-width", **each, help="each line's rest-frame width, for a black-hole mass")
    add("--line-width-error", **each, help="its error")
    add(
        "--virial-factor",
        type=float,
        metavar="F",
        help="the one for that width: about 4.5 for a line dispersion, or 1.1 for a FWHM",
    )
    add("--virial-factor-error", type=float, metavar="F", help="its error")
    about = "the lag to weigh with (default: %(default)s; centroids give about a tenth more)"
    add("--mass-from", choices=["median", "centroid", "mean"], default="median", help=about)
    add("--related", action="store_true", help="give a mass even if the echo is not established")


def _reading(parser: Parser) -> None:
    add = parser.add_argument_group("reading files", "A COLUMN is a name, or a number from 1.")
    for role in ("time", "flux", "error", "band", "telescope"):
        ignore = ", or none" if role in ("band", "telescope") else ""
        add.add_argument(f"--{role}-column", metavar="COLUMN", help=f"the {role} column{ignore}")
    add.add_argument(
        "--magnitudes",
        action="store_true",
        default=None,
        help="the values are magnitudes, whatever their column is called",
    )
    add.add_argument(
        "--no-magnitudes",
        action="store_false",
        dest="magnitudes",
        default=None,
        help="take them as they stand",
    )
    add.add_argument("--error", metavar="VALUE", help="one error for all rows, as 0.05 or 2%%")
    add.add_argument("--time-origin", metavar="SYSTEM", help="such as MJD, JD or JD-2450000")
    add.add_argument("--time-unit", metavar="UNIT", help="s, ks, min, h, d or yr")
    add.add_argument("--object", metavar="NAME", help="which source, if a table has several")
    add.add_argument("--object-column", metavar="COLUMN", help="the one that names the sources")
    add.add_argument("--mask-column", metavar="COLUMN", help="leave out rows where it is not 0")
    add.add_argument("--hdu", metavar="NAME", help="which table of a FITS file, or its number")
    add.add_argument(
        "--keep-flagged",
        action="store_true",
        default=None,
        help="keep every row, whatever its flags",
    )
    add.add_argument("--date-format", metavar="FORMAT", help="for dates such as %%d/%%m/%%Y")
    add.add_argument("--encoding", help="that of a text file, such as cp932, if it is misread")


def _search(parser: Parser, draws: int = 0) -> None:
    add = parser.add_argument
    add(
        "--lags",
        nargs=2,
        type=float,
        metavar=("MIN", "MAX"),
        help="the lags to search, in days (default: where the curves keep 2/3 of their overlap)",
    )
    if draws:
        add("--step", type=float, help="the ICCF's step in days (default: a tenth of the cadence)")
        add("--draws", type=int, default=draws, help="FR/RSS draws (default: %(default)s)")
    add("--seed", type=int, default=0, help="the random seed (default: %(default)s)")


def _detrend(parser: Parser) -> None:
    parser.add_argument(
        "--detrend",
        type=int,
        default=0,
        metavar="DEGREE",
        help="allow each curve a polynomial trend of this degree",
    )


def _outliers(parser: Parser) -> None:
    parser.add_argument(
        "--keep-outliers", action="store_true", help="fit every point, even those far from the rest"
    )


def _min_r(parser: Parser) -> None:
    parser.add_argument(
        "--min-r",
        type=float,
        default=0.5,
        metavar="R",
        help="the least peak r of an ICCF draw (default: 0.5)",
    )


def _workers(parser: Parser) -> None:
    add = parser.add_argument
    add("--jobs", type=int, metavar="N", help="local workers (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def _overwrite(parser: Parser) -> None:
    about = "let an output replace a file that rmlib did not write, or wrote as another kind"
    parser.add_argument("--overwrite", action="store_true", help=about)


def parser() -> Parser:
    top = Parser(prog="rmlib", description="Reverberation lags, and how far to trust them.")
    top.add_argument("--version", action="version", version=f"rmlib {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> tuple[Parser, Any]:
        one = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        return one, one.add_argument

    def fitting(name: str, summary: str, draws: int = 0) -> tuple[Parser, Any]:
        one, add = command(name, summary)
        _curves(one)
        _search(one, draws)
        add("--report", type=Path, metavar="FILE", help="write a self-contained HTML report")
        add("--table", type=Path, metavar="FILE", help="write a paper's table: .tex, .ecsv or .csv")
        add("--plot", type=Path, metavar="FILE", help="draw a paper's figure: .pdf, .png or .svg")
        add("--names", nargs="+", metavar="NAME", help="for each line, or for every curve")
        add("--verbose", action="store_true", help="print the peak and other cross-checks too")
        _overwrite(one)
        add("--thorough", action="store_true", help="sample until every R-hat is under 1.05")
        return one, add

    lag, add = fitting("lag", "measure the lag of each line, and test its echo", 8000)
    _detrend(lag)
    _min_r(lag)
    _outliers(lag)
    _physics(lag)

    models = ["standard", "robust", "flexible"]
    fit, add = fitting("fit", "fit several lines together, or a photometric band")
    _detrend(fit)
    _outliers(fit)
    _physics(fit)
    add("--model", choices=models, help="(default: flexible, or robust with --leak)")
    add("--leak", action="store_true", help="each line's filter also passes the continuum")

    disc, add = fitting("disc", "fit an accretion disc to continuum bands")
    _outliers(disc)
    _physics(disc, mass=False)
    add("--wavelengths", type=float, nargs="+", required=True, help="one for each band")
    add("--slope", type=float, help="fix the slope; a thin disc has 1.333")
    add("--exclude", nargs="+", default=[], metavar="BAND", help="bands or files to leave out")
    add("--model", choices=models, default="flexible", help="(default: %(default)s)")

    delay, _ = fitting("delay", "measure the delays between the images of a lensed quasar")
    for one in (fit, disc, delay):
        one.add_argument("--max-steps", type=int, metavar="N", help="the longest chain allowed")

    merge, add = command("merge", "put the telescopes of one light curve on one scale")
    _curves(merge, "a file for each telescope, or one that names them")
    add("--reference", metavar="TELESCOPE", help="whose scale to use (default: the largest)")
    add("--out", type=Path, metavar="FILE", help="write the merged curve")
    add("--format", choices=["text", "csv", "ecsv", "javelin"], help="(default: by the suffix)")
    add("--plot", type=Path, metavar="FILE", help="draw it before and after, as PNG, PDF or SVG")
    add("--report", type=Path, metavar="FILE", help="write a self-contained HTML report")
    add("--seed", type=int, default=0, help="the random seed (default: %(default)s)")
    _overwrite(merge)

    calibrate, add = command("calibrate", "test the error bars on simulations of your own curves")
    _curves(calibrate)
    _search(calibrate, 1000)
    add(
        "--systematics",
        nargs="+",
        default=["baseline"],
        metavar="NAME",
        help="experiments of `rmlib reproduce --list` to add to the fit (default: none)",
    )
    add("--realizations", type=int, default=200, metavar="N", help="(default: %(default)s)")
    add(
        "--true-lag", type=float, metavar="DAYS", help="the mean lag to inject (default: as fitted)"
    )
    add("--width", type=float, metavar="DAYS", help="the response's width (default: as fitted)")
    _workers(calibrate)

    batch, add = command("batch", "measure a survey's table, or a catalogue of files")
    add(
        "objects",
        type=Path,
        metavar="TABLE",
        help="with --bands, all the light curves, as CSV, FITS, Parquet or a folder of Parquet "
        "files; without, a catalogue whose columns name, continuum and line list files",
    )
    add("--bands", nargs="+", metavar="BAND", help="the continuum's, and then each line's")
    add("--catalogue", type=Path, metavar="FILE", help="each name's redshift, lag_min and lag_max")
    add("--quick", action="store_true", help="no ICCF and no cross-checks")
    add("--report", type=Path, metavar="FILE", help="write an HTML page that sums up the table")
    add("--out", type=Path, required=True, metavar="FILE", help="the CSV table to write or resume")
    add("--overwrite", action="store_true", help="start again, replacing that table")
    _search(batch, 2000)
    _detrend(batch)
    _min_r(batch)
    _outliers(batch)
    _workers(batch)
    _reading(batch)

    reproduce, add = command("reproduce", "run the experiments of the book")
    add("experiments", nargs="*", metavar="EXPERIMENT", help="names or groups (default: all)")
    add("--list", action="store_true", help="name the experiments and their groups")
    add(
        "--profile",
        choices=["quick", "paper"],
        default="paper",
        help="5 realizations and 400 draws, or 200 and 8,000 (default: %(default)s)",
    )
    add("--realizations", type=int, metavar="N", help="instead of the profile's number")
    add("--seed", type=int, help="the random seed (default: that of the book)")
    add("--out", type=Path, metavar="DIR", help="(default: rmlib-results/PROFILE)")
    add("--overwrite", action="store_true", help="replace these experiments' results in DIR")
    _workers(reproduce)

    _, add = command("data", "find or fetch the real light curves of the book and the tests")
    add("action", choices=["status", "download"], help="say where they are, or fill the cache")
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
            _print_problem(
                "error", f"{problem}; put that right and run the command again{resumable}"
            )
            return 1
        except KeyboardInterrupt:
            _print_problem("stopped", f"interrupted{resumable}")
            return 130
    return 0
