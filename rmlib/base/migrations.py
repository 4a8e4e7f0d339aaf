"""How to open what earlier releases stored. No other module knows of their formats."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

_ESTIMATORS = {"posterior": "standard", "flexible": "mean"}
_SURVEY_NAMES = {
    "robust_rest_frame": "rest_robust",
    "flexible_rest_frame": "rest_mean_lag",
    "median_lag_rest_frame": "rest_median_lag",
    "lower_limit": "mean_lag_lower_limit",
}
_SURVEY_WIDTHS = 24, 32, 43, 48  # the number of columns in each format


def _renamed(column: str, names: Mapping[str, str]) -> str:
    """A column's name, also if it is the low or the high end of one of these."""
    stem = re.sub("_(low|high)$", "", column)
    return names.get(stem, stem) + column[len(stem) :]


def saved_fit(value: Any, found: int) -> Any:
    """The ``result`` in a saved fit's meta, from the format that was found to today's."""
    if found > 1 or not isinstance(value, list | Mapping):
        return value
    if isinstance(value, list):
        return [saved_fit(item, found) for item in value]
    value = {key: saved_fit(item, found) for key, item in value.items()}
    kind = value.get("kind")
    fields = value.get("fields") or {}
    if kind == "Posterior":  # Its samples were the mean lags, which its parameters have too.
        del fields["samples"]
    elif kind == "Measurement":
        fields["standard"] = fields.pop("posterior")
        fields["remarks"] = fields.pop("notes")
        for name in ("continuum", "line", "trend"):  # Its posteriors have them.
            del fields[name]
    elif kind == "LightCurve" and (earlier := fields.pop("_earlier_residuals", None)) is not None:
        fields["_covariates"] = {"kind": "dict", "items": [["earlier errors", earlier]]}
    return value


def study_estimator(name: str) -> str:
    return _ESTIMATORS.get(name, name)


def study_names(method: str) -> list[str]:
    """The names that a method's file of rows may have, with today's first."""
    return [method, "posterior"] if method == "standard" else [method]


def study_rows(header: dict[str, Any], table: Any) -> tuple[dict[str, Any], Any]:
    """A file of the study's rows, as its header and a DataFrame in today's format."""
    if header["format"] > 1:
        return header, table
    settings = dict(header["settings"])
    if "method" in settings:
        method = settings["method"].replace("name='posterior'", "name='standard'")
        method = re.sub(r", (widest=(None|inf)|coarsen=1\b)", "", method)
        settings["method"] = method.replace("Fit(name='flexible'", "Flexible(name='flexible'")
    table = table.rename(columns=lambda column: _renamed(column, _ESTIMATORS))
    if "estimator" in table:
        table["estimator"] = table.estimator.map(study_estimator)
    return header | {"format": 2, "settings": settings}, table


def is_earlier_survey(header: Sequence[str]) -> bool:
    start = ["name", "line", "line_band", "posterior"]
    return list(header[:4]) == start and len(header) in _SURVEY_WIDTHS


def survey_row(row: Mapping[str, str]) -> dict[str, str]:
    """Such a row under today's names. Numbers that are no longer measured keep their columns."""
    names = {"posterior": "standard", "flexible": "mean_lag"} | _SURVEY_NAMES
    return {"version": "0.1.0"} | {_renamed(name, names): cell for name, cell in row.items()}


def earlier_survey_options(
    options: Mapping[str, Any], model: str, quick: bool
) -> Iterator[dict[str, Any]]:
    """The forms in which earlier releases described these options, to take their checksum."""
    step = options["step"]
    steps = [step, int(step)] if step is not None and step % 1 == 0 else [step]
    models = [{"model": model}, {"model": model.replace(", SharedErrors()", "")}]
    if "Outliers()" in model and not quick:  # At first there was no choice of model.
        models.append({})
    for step in steps:
        for described in models:
            form = {name: options[name] for name in ("lags", "step", "draws", "detrend", "seed")}
            form |= {"step": step} | described | ({"quick": True} if quick else {})
            yield form | ({} if options["min_r"] == 0.5 else {"min_r": options["min_r"]})
