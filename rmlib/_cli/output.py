"""Give one result as text or JSON, and as a self-contained HTML report."""

import io
import json
from argparse import Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .. import __version__, _files
from .._curves import LightCurve
from .._io import formats
from .._problems import Cause, Caution, InputError, check_choice
from .._results import Posterior, foremost, predict_together, ranked
from .._tables.entries import entries_of
from .._tables.numbers import MASS
from .._tables.tabulate import check_suffix, tabulate
from . import record, text

_PICTURES = ".png", ".pdf", ".svg"
RESIDUALS = "How far each point lies from what all the others predict. Crosses are outliers."


class Section(NamedTuple):
    """``figures`` takes ``rmlib.plots``, which is slow to import, and returns them by caption."""

    title: str
    headline: list[str]
    rows: list[dict[str, str]]
    remarks: list[str]
    cautions: list[Caution]
    figures: Callable[[Any], dict[str, Any]]
    details: Sequence[str] = ()  # for --verbose and the report

    @property
    def warnings(self) -> list[str]:
        return ranked(self.cautions)

    def lines(self, verbose: bool) -> list[str]:
        """As text. Unless it is verbose, it has only the foremost warnings."""
        lines = [self.title, *self.headline]
        if self.rows:
            lines.append(pd.DataFrame(self.rows).to_string(index=False))
        lines += [*self.remarks, *(self.details if verbose else ())]
        printed = self.warnings if verbose else foremost(self.cautions)
        return lines + [f"warning: {warning}" for warning in printed]


def joint_figures(plots: Any, fits: Sequence[Posterior], with_model: bool = True) -> dict[str, Any]:
    curves = [fits[0].curves[0], *(fit.curves[1] for fit in fits)]
    outliers = [fits[0].outliers[0], *(fit.outliers[1] for fit in fits)]
    prediction = predict_together(fits) if with_model else None
    caption = "The continuum and then each line, in the table's order."
    figures = {caption: plots.curves(curves, prediction, outliers=outliers)}
    if with_model:
        figures[RESIDUALS] = plots.residuals(fits)
    return figures


def check_outputs(options: Namespace, *names: str) -> None:
    """Before the slow part: these options must name different files, which can be written."""
    inputs = [file for name in options.files for file in formats.files_of(name)]
    paths = {name: path for name in names if (path := getattr(options, name))}
    if "table" in paths:
        check_suffix(paths["table"])
    if "plot" in paths:
        check_choice("kind of picture", paths["plot"].suffix.lower(), _PICTURES)
    for name, path in paths.items():
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"cannot write {path}; name a file in a folder that exists")
        _files.check_writable(path, inputs, f"--{name}")
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise InputError(f"--{' and --'.join(paths)} share a file; give each its own")


def _report(sections: Sequence[Section], read: list[str], settings: dict[str, Any]) -> str:
    import jinja2
    import matplotlib.style

    from .. import plots

    with matplotlib.style.context(plots.STYLE):
        images = [{k: plots.inline(f) for k, f in s.figures(plots).items()} for s in sections]
    source = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return jinja2.Template(source, autoescape=True).render(
        sections=list(zip(sections, images, strict=True)),
        read=read,
        settings=settings,
        version=__version__,
    )


def give(
    options: Namespace,
    curves: Sequence[LightCurve],
    settings: dict[str, Any],
    results: dict[str, Any],
    sections: Sequence[Section],
) -> None:
    read = [record.reading(curve) for curve in curves]
    if options.json:
        whole = {"format": record.FORMAT, "continuum": curves[0].name, "settings": settings}
        print(json.dumps(whole | results | {"read": read}, indent=2, allow_nan=False))
    else:
        for section in sections:
            print(*section.lines(getattr(options, "verbose", False)), "", sep="\n")
        print("Read:", *text.readings(read), sep="\n  ")
    if options.report:
        page = _report(sections, text.readings(read), settings)
        _files.replace(options.report, page.encode(errors="replace"))


def about_mass(options: Namespace) -> list[Caution]:
    if options.line_width is None or options.redshift is not None:
        return []
    return [Caution(Cause.MASS, "The mass uses the observed lag. Give --redshift to correct it.")]


def write_plot(options: Namespace, draw: Callable[[Any], Any]) -> None:
    """``draw`` takes ``rmlib.plots``, and returns the figure for ``--plot``."""
    if options.plot:
        import matplotlib.style

        from .. import plots

        picture = io.BytesIO()
        with matplotlib.style.context(plots.STYLE):
            draw(plots).savefig(picture, format=options.plot.suffix[1:].lower(), dpi=200)
        _files.replace(options.plot, picture.getvalue())


def for_a_paper(options: Namespace, results: Any) -> None:
    """Write the ``--table`` and the ``--plot``, if they were asked for."""
    entries = list(entries_of(results)) if options.table or options.plot else []
    if options.table:
        given = {name: getattr(options, name, None) for name in ("redshift", "mass_from", *MASS)}
        tabulate(entries, options.table, **{k: x for k, x in given.items() if x is not None})
    write_plot(options, lambda plots: plots.campaign(entries))
