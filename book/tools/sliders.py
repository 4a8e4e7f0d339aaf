"""Three figures that the reader can move. Every position is computed as the book is built, and
Plotly only switches between them, so they need no server."""

import json
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from IPython.display import display
from plotly.subplots import make_subplots

import rmlib
from rmlib.plots import LOOKS

from .curves import LINE
from .results import NO_DATA, pair, trial

_INK = "#222222"
_TRUTH = {"line_dash": "dash", "line_color": "#999999", "line_width": 1}
_LIBRARY = '<script src="../_static/plotly.min.js"></script>'  # which book/_ext puts there

# Plotly's slider takes no focus, so the whole figure does, and the arrow keys move it.
_KEYS = """
const figure = document.getElementById("{plot_id}");
figure.tabIndex = 0;
figure.addEventListener("keydown", event => {
  const {active, steps} = figure.layout.sliders[0];
  const next = active + {ArrowLeft: -1, ArrowRight: 1}[event.key];
  if (!steps[next]) return;
  event.stopPropagation();  // The book turns its pages on the same keys.
  Plotly.update(figure, steps[next].args[0], {"sliders[0].active": next}, steps[next].args[1]);
});
"""

Frame = list[Any]  # the traces that move


def _listed(values: Any) -> list:
    return [None if x != x else x for x in np.round(values, 3).tolist()]  # JSON has no NaN.


def _show(
    figure: go.Figure, name: str, frames: dict[str, Frame], rows: list[int], start: int
) -> None:
    """``rows`` has the panel of each moving trace."""
    first = len(figure.data)
    figure.add_traces(list(frames.values())[start], rows=rows, cols=[1] * len(rows))
    moving = list(range(first, len(figure.data)))
    steps = []
    for label, traces in frames.items():
        changes = {axis: [getattr(trace, axis, None) for trace in traces] for axis in "xyz"}
        changes = {axis: values for axis, values in changes.items() if any(values)}
        steps.append({"label": label, "method": "restyle", "args": [changes, moving]})
    control = {"active": start, "currentvalue": {"prefix": f"{name}: "}, "pad": {"t": 50}}
    figure.update_layout(
        sliders=[control | {"steps": steps}],
        template="simple_white",
        margin={"l": 55, "r": 10, "t": 10, "b": 10},
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"},
        dragmode=False,
        hovermode=False,
        font_size=12,
    )
    options = {"displayModeBar": False, "responsive": True}
    page = figure.to_html(
        config=options, include_plotlyjs=False, full_html=False, post_script=_KEYS
    )
    bundle = {"text/html": f'<div class="rm-slider">{_LIBRARY}{page}</div>'}
    display(bundle | {"application/vnd.plotly.v1+json": json.loads(figure.to_json())}, raw=True)


def _dots(x: Any, y: Any, name: str, color: str, size: int = 4, **options: Any) -> go.Scatter:
    marker = {"color": color, "size": size}
    return go.Scatter(
        x=_listed(x), y=_listed(y), name=name, mode="markers", marker=marker, **options
    )


def _curve(x: Any, y: Any, color: str, **options: Any) -> go.Scatter:
    return go.Scatter(x=_listed(x), y=_listed(y), line_color=color, showlegend=False, **options)


def shifting() -> None:
    """Slide the line back over the continuum."""
    continuum, line = rmlib.example(lag=5)
    fine = np.arange(-5, 15.01, 0.05)
    model = {"width": 1, "scale": 1, "sigma": 17, "tau": 125}
    likelihood = rmlib.log_likelihood(continuum, line, lag=fine, **model)
    shifts = np.union1d(np.arange(-5, 15.1, 0.5), fine[likelihood.argmax()].round(2))
    scores = {
        "Correlation r": (rmlib.ccf(continuum, line, fine), LOOKS["centroid"].color),
        "Likelihood / peak": (np.exp(likelihood - likelihood.max()), LOOKS["standard"].color),
    }
    figure = make_subplots(3, 1, row_heights=[2, 1, 1], vertical_spacing=0.12)
    days = [curve.time - continuum.time[0] for curve in (continuum, line)]
    figure.add_trace(_dots(days[0], continuum.flux, "Continuum", _INK), 1, 1)
    for row, (label, (values, color)) in enumerate(scores.items(), 2):
        figure.add_trace(_curve(fine, values, color), row, 1)
        figure.add_vline(5, row=row, col=1, **_TRUTH)
        figure.update_yaxes(title=label, row=row)
    figure.update_xaxes(title="Time (d)", range=[0, 170], row=1)
    figure.update_yaxes(title="Flux", row=1)
    figure.update_xaxes(title="Shift (d)", row=3)
    frames = {}
    for shift in shifts:
        frames[f"{shift:g} d"] = [_dots(days[1] - shift, line.flux, "Line, shifted", LINE)] + [
            _dots([shift], [np.interp(shift, fine, values)], "", color, 11, showlegend=False)
            for values, color in scores.values()
        ]
    _show(figure.update_layout(height=640), "Shift", frames, [1, 2, 3], start=10)


def tails(found: pd.DataFrame, delays: Any, responses: dict[float, Any]) -> None:
    """For each share in the tail: the response, and both lags of every simulated season."""
    frames = {}
    for share, rows in found.groupby("share"):
        traces = [_curve(delays[:301:2], 10 * responses[share][:301:2], _INK, fill="tozeroy")]
        for k, (name, fits) in enumerate(rows.groupby("estimator", sort=False)):
            label, color, _ = LOOKS[name]
            within = (fits.season + 0.5) / (found.season.max() + 1)
            heights = fits.drifts + 0.44 * (k - 1 + within) + 0.02 * (2 * k - 1)
            gaps = np.full(len(fits), np.nan)  # which part one interval's line from the next
            ends = np.column_stack([fits.low, fits.high, gaps]).ravel()
            truth = [fits.truth.iloc[0]] * 2
            traces += [
                _dots(fits.lag, heights, label, color, 5),
                _curve(ends, np.repeat(heights, 3), color, mode="lines", line_width=1),
                _curve(truth, [-0.5, 1.5], color, mode="lines", line_dash="dash", line_width=1),
            ]
        frames[f"{share:.0%}"] = traces
    figure = make_subplots(2, 1, shared_xaxes=True, row_heights=[1, 2.6], vertical_spacing=0.05)
    figure.update_xaxes(range=[0, 24])
    figure.update_xaxes(title="Delay (d)", row=2)
    figure.update_yaxes(title="Response (1/d)", range=[0, 0.42], row=1)
    labels = ["No<br>background", "With a<br>background"]
    figure.update_yaxes(tickvals=[0, 1], ticktext=labels, range=[1.5, -0.5], row=2)
    rows = [1] + [2] * (len(traces) - 1)
    _show(figure.update_layout(height=540), "Share in the tail", frames, rows, start=1)


def spike(name: str = "NGC 4593") -> None:
    """ln L over lag and width for one pair, as its quoted errors shrink."""
    made = pair("baseline", name)
    campaign = trial("baseline", name).campaign
    lags = made.lag + np.linspace(-0.2, 0.2, 120)
    widths = np.geomspace(0.003, 1.5, 28)
    colours = {"colorscale": "Blues", "zmin": -25, "zmax": 0}
    colours["colorbar"] = {
        "title": {"text": "ln L below its peak", "side": "right"},
        "thickness": 12,
    }
    frames = {}
    for factor in (1.2, 1, 0.85, 0.7, 0.6, 0.5, 0.4):
        both = [made.continuum, made.line]
        both = [rmlib.LightCurve(c.time, c.flux, factor * c.error) for c in both]
        fit = rmlib.fit_lag(
            *both, model="standard", lags=campaign.lags, fixed={"tau": campaign.tau}
        )
        values = {key: np.median(x) for key, x in fit.parameters.items()}
        found = rmlib.log_likelihood(*both, **values | {"lag": lags, "width": widths[:, None]})
        z = np.round(np.maximum(found - found.max(), -25), 1).tolist()
        frames[f"{factor:g}"] = [go.Heatmap(x=lags.tolist(), y=widths.tolist(), z=z, **colours)]
    figure = make_subplots(1, 1)
    label = "The truth, for a STAND-IN curve" if NO_DATA else "The truth"
    figure.add_trace(_dots([made.lag], [campaign.width], label, LINE, 12, showlegend=True))
    figure.update_xaxes(title="Lag (d)", range=lags[[0, -1]].tolist())
    figure.update_yaxes(title="Width (d)", type="log", dtick=1)
    _show(figure.update_layout(height=450), "Quoted errors over true ones", frames, [1], start=5)
