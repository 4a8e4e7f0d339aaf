"""Give one result as text or JSON, as a self-contained HTML report, and as a table and a figure."""

import io
import json
import math
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..base import files
from ..base.checks import InputError, check_choice
from ..core.curves import LightCurve
from ..core.estimate import lag_columns, with_error
from ..core.javelin import Leak
from ..echo.mass import mass_text
from ..echo.posterior import Posterior, predict_together
from ..echo.result import LAGS, Record, lag_cells, lag_text, verdict_text
from ..io import formats
from .records import Line
from .tables import check_table

FORMAT = 2  # of the JSON
RESIDUALS = "How far each point lies from what all the others predict. Crosses are outliers."
_CROSS_CHECKS = "peak", "standard"
_MARKS = {".png": "Software", ".pdf": "Creator", ".svg": "Creator"}  # the metadata that signs each


class Section(NamedTuple):
    """What is shown of one result.

    Attributes:
        figures: Takes ``rmlib.plots``, which is slow to import, and returns them by caption.
        details: Lines for --verbose and the report.
    """

    title: str
    answer: list[str]
    notes: list[str]
    warnings: list[str]
    figures: Callable[[Any], dict[str, Any]]
    details: Sequence[str] = ()
    rows: Sequence[dict[str, str]] = ()

    def lines(self, verbose: bool) -> list[str]:
        lines = [self.title, *self.answer]
        if self.rows:
            import pandas as pd

            lines.append(pd.DataFrame(self.rows).to_string(index=False))
        lines += [*(self.details if verbose else ()), *self.notes]
        return lines + [f"warning: {warning}" for warning in self.warnings]


def _lag_line(record: Record, name: str) -> str:
    return f"{LAGS[name].capitalize()}: {lag_text(record, name)}"


def line_section(line: Line, figures: Callable[[Any], dict[str, Any]]) -> Section:
    """The lag to quote and the verdict, and then the rest of a line's record."""
    record = line.record
    first, *others = (name for name in LAGS if name in record)
    answer = [_lag_line(record, first)]
    if "reliable" in record:
        answer[0] += ", reliable" if record["reliable"] else ", NOT reliable"
    if "verdict" in record:
        answer.append(f"Echo: {verdict_text(record)}")
    if "mean_lag" in others:
        answer.append(_lag_line(record, "mean_lag"))
    if line.correlation:
        answer.append(f"{_lag_line(record, 'centroid')}; r_max = {record['r_max']:.2f}")
    if record.get("mass_high", 0) > 0:
        mass = (record[name] for name in (*lag_columns("mass"), "mass_limit", "mass_from"))
        answer.append(f"Mass: {mass_text(*mass)}")
    if "leak" in line.fit.parameters:
        answer.append(f"Leak: {np.median(line.fit.parameters['leak']):.3g}")

    known = {name for name, cell in record.items() if cell == cell}
    details = [_lag_line(record, name) for name in _CROSS_CHECKS if name in known]
    if "log_bayes_factor" in known:
        details.append(f"ln Bayes factor for an echo: {record['log_bayes_factor']:.1f}")
    title = "{name} against {continuum}, lags from {lag_min:g} to {lag_max:g} d".format_map(record)
    details += shared_errors([line])
    return Section(title, answer, record["notes"], record["warnings"], figures, details)


def shared_errors(lines: Sequence[Line]) -> list[str]:
    """A sentence on how much of their errors these lines share; or none, if they cannot."""
    listed = [
        f"{line.record['name']} {with_error(found.value, (found.high - found.low) / 2)}"
        for line in lines
        if (found := line.fit.shared_errors)
    ]
    sentence = f"Correlation of errors with the earlier curves', allowed for: {', '.join(listed)}"
    return [sentence] if listed else []


def line_json(line: Line) -> dict[str, Any]:
    """A line's record, and after it what only a program would want."""
    fit = line.fit
    outliers = [
        {"curve": curve.name, "time": curve.time[epoch], "flux": curve.flux[epoch]}
        | {"residual": fit.residuals[n][epoch]}
        for n, curve in enumerate(fit.curves)
        for epoch in np.flatnonzero(fit.outliers[n])
    ]
    details = {
        "effective_samples": round(fit.effective_samples),
        "converged": fit.converged,
        "modes": [mode._asdict() for mode in fit.modes],
        "parameters": {name: np.median(samples) for name, samples in fit.parameters.items()},
        **lag_cells(shared_errors=fit.shared_errors),
        "outlier_points": outliers,
    }
    if found := line.correlation:
        details |= {"iccf_lags": found.lags[[0, -1]].tolist(), "draws": found.draws}
        details |= {"failed_draws": found.failed}
    return line.record | details


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_nan(each) for name, each in value.items()}
    if isinstance(value, list):
        return list(map(_without_nan, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _reading(curve: LightCurve) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": curve.name, "epochs": len(curve)}
    if curve.left_out:
        entry["left_out"] = list(curve.left_out)
    if curve.reading:
        entry |= asdict(curve.reading)
    if curve.calibration:
        entry["telescopes"] = {name: asdict(row) for name, row in curve.calibration.items()}
    return entry


def print_json(curves: Sequence[LightCurve], results: dict[str, Any]) -> None:
    whole = {"format": FORMAT, "continuum": curves[0].name} | results
    print(json.dumps(_without_nan(whole | {"read": list(map(_reading, curves))}), indent=2))


def _plus_or_minus(value: float, error: float) -> str:
    if not error:
        return f"{value:.4g}"
    return with_error(value, error) if 1e-4 < error < 1e5 else f"{value:.4g} ± {error:.2g}"


def telescope_rows(curve: LightCurve) -> list[dict[str, str]]:
    """What was applied to each telescope, as a table of text."""
    table = []
    for name, row in (curve.calibration or {}).items():
        cells = {"telescope": name, "epochs": str(row.epochs)}
        for key in ("scale", "offset", "extra_error"):
            value, error = getattr(row, key), getattr(row, f"{key}_error")
            cells[key.replace("_", " ")] = _plus_or_minus(value, error)
        table.append(cells)
    return table


def readings(curves: Sequence[LightCurve]) -> Iterator[str]:
    """A line for each curve, and one for each of its telescopes."""
    for curve in curves:
        if not (found := curve.reading):
            yield f"{curve.name}: {len(curve)} epochs."
        else:
            dropped = ", ".join(f"{count} {reason}" for reason, count in found.dropped.items())
            parts = [
                f"time from {found.time_column} ({found.time_system})",
                f"{'magnitudes' if found.magnitudes else 'flux'} from {found.flux_column}",
                f"errors from {found.error_column}",
                *found.notes,
                f"{len(curve)} epochs kept",
                f"dropped {dropped or 'none'}",
            ]
            band = f", band {found.band}" if found.band else ""
            yield f"{found.source}{band}: {'; '.join(parts)}."
        for row in telescope_rows(curve):
            yield (
                "Telescope {telescope}: flux times {scale}, plus {offset}; "
                "extra error {extra error}; epochs {epochs}.".format_map(row)
            )


def statistics_table(summary: Any) -> Any:
    """A DataFrame of statistics, with each one and its bootstrap error in one column of text."""
    names = [name for name in summary if f"{name}_error" in summary]
    table = summary.drop(columns=[f"{name}_error" for name in names])
    for name in names:
        table[name] = list(map(with_error, summary[name], summary[f"{name}_error"]))
    return table


def joint_figures(plots: Any, fits: Sequence[Posterior]) -> dict[str, Any]:
    curves = [fits[0].curves[0], *(fit.curves[1] for fit in fits)]
    outliers = [fits[0].outliers[0], *(fit.outliers[1] for fit in fits)]
    prediction = None if Leak() in fits[0].model.parts else predict_together(fits)
    caption = "The continuum and then each line, in the order above."
    figures = {caption: plots.curves(curves, prediction, outliers=outliers)}
    return figures | ({RESIDUALS: plots.residuals(fits)} if prediction else {})


def write_page(path: Path, template: str, **values: Any) -> None:
    import jinja2

    source = Path(__file__).with_name(template).read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(version=__version__, **values)
    files.replace(path, page.encode(errors="replace"))


def check_outputs(options: Namespace) -> None:
    """Before the slow part: the outputs must be different files, which may be written."""
    inputs = [file for name in options.files for file in formats.files_of(name)]
    checks: dict[str, Callable[..., None]] = {
        "out": lambda path, *rest: files.check_writable(path, "light curve", *rest),
        "plot": lambda path, *rest: files.check_writable(path, "figure", *rest),
        "report": files.check_report,
        "table": check_table,
    }
    paths = {name: path for name in checks if (path := getattr(options, name, None))}
    if "plot" in paths:
        check_choice("kind of picture", paths["plot"].suffix.lower(), _MARKS)
    for name, path in paths.items():
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"cannot write {path}; name a file in a folder that exists")
        checks[name](path, options.overwrite, inputs)
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise InputError(f"--{' and --'.join(paths)} share a file; give each its own")


@contextmanager
def _plots() -> Iterator[Any]:
    """``rmlib.plots`` in our style alone, since a user's own may need LaTeX."""
    import matplotlib.style

    from .. import plots

    with matplotlib.style.context(["default", plots.STYLE]):
        yield plots


def show(
    options: Namespace,
    curves: Sequence[LightCurve],
    settings: dict[str, Any],
    results: dict[str, Any],
    sections: Sequence[Section],
    draw: Callable[[Any], Any],
) -> None:
    """Print a result, and write any report and figure. ``draw`` takes ``rmlib.plots``."""
    if options.json:
        print_json(curves, {"settings": settings} | results)
    else:
        for section in sections:
            print(*section.lines(getattr(options, "verbose", False)), "", sep="\n")
        print("Read:", *readings(curves), sep="\n  ")
    if options.report:
        with _plots() as plots:
            shown = [
                (s, {k: plots.inline(x) for k, x in s.figures(plots).items()}) for s in sections
            ]
        read = list(readings(curves))
        write_page(options.report, "report.html", sections=shown, read=read, settings=settings)
    if options.plot:
        picture = io.BytesIO()
        suffix = options.plot.suffix.lower()
        with _plots() as plots:
            signature = {_MARKS[suffix]: "rmlib figure"}
            draw(plots).savefig(picture, format=suffix[1:], dpi=200, metadata=signature)
        files.replace(options.plot, picture.getvalue())
