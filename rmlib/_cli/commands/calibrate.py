"""rmlib calibrate"""

import json
from argparse import Namespace

from ..._calibrate import calibrate
from ..._problems import InputError
from .. import record, text
from .inputs import curves, keywords


def run(options: Namespace) -> None:
    continuum, *lines = curves(options)
    if len(lines) > 1:
        raise InputError(f"got {len(lines)} lines; give one line file, or name two --bands")
    settings = keywords(options, "systematics", "realizations", "true_lag", "width", "seed")
    settings |= keywords(options, "lags", "step", "draws", "jobs", "scheduler")
    summary = calibrate(continuum, lines[0], progress=True, **settings)
    if not summary.realizations.any():
        raise InputError("every realization failed; see the warnings above")
    read = [record.reading(curve) for curve in (continuum, *lines)]
    if options.json:
        results = json.loads(summary.to_json(orient="records"))
        whole = {"format": record.FORMAT, "continuum": continuum.name, "line": lines[0].name}
        print(
            json.dumps(whole | {"model": summary.attrs, "results": results, "read": read}, indent=2)
        )
        return
    model = summary.attrs
    print(
        f"{lines[0].name} against {continuum.name}: simulated with a lag near "
        f"{model['true_lag']:.4g} d, a width of {model['width']:.3g} d, tau {model['tau']:.3g} d"
    )
    median_first = summary.sort_values("estimator", key=lambda e: e != "median", kind="stable")
    print(text.statistics_table(median_first).to_string(index=False))
    print("Lags are in days. An honest error bar has eta near 1 and coverage near 0.68.")
    print("The median lag is judged against the true median, and the others against the mean.")
    print("Read:", *text.readings(read), sep="\n  ")
