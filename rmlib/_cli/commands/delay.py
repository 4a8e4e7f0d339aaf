"""rmlib delay"""

from argparse import Namespace
from functools import partial
from typing import Any

from ..._fitting import fit_delays
from ..._problems import collecting
from ..._results import Delay, about_notes
from ..._tables.numbers import numbers, unit_of
from .. import output, text
from .inputs import curves, effort, keywords


def _figures(found: Delay, plots: Any) -> dict[str, Any]:
    names = ["First image", "Second image"]
    return {
        "Both images with the model, and each one's microlensing.": plots.curves(
            found.curves, found.predict(), names, "ln flux"
        ),
        output.RESIDUALS: plots.residuals([found], names),
        "The posterior of the delay.": plots.distributions([found]),
    }


def run(options: Namespace) -> None:
    images = curves(options)
    output.check_outputs(options, "report", "table", "plot")
    settings = keywords(options, "lags", "seed")
    with collecting() as notes:
        delays = fit_delays(images, **settings, **effort(options))
    results: dict[str, list[dict[str, Any]]] = {"images": [], "other_pairs": []}
    sections = []
    for (i, j), found in delays.items():
        entry = {"name": images[j].name, "after": images[i].name, "lags": list(found.lags)}
        entry |= numbers(found)
        verdict = "reliable" if found.reliable else "NOT reliable"
        section = output.Section(
            title=f"{images[j].name} after {images[i].name}",
            headline=[f"Delay: {text.lag(entry, unit_of(entry))}, {verdict}"],
            rows=[],
            remarks=[],
            details=text.shared_errors({images[j].name: entry}),
            cautions=about_notes([] if i else notes) + found._cautions(),
            figures=partial(_figures, found),
        )
        sections.append(section)
        verdicts = {"reliable": found.reliable, "misclosure": found.misclosure}
        entries = results["other_pairs" if i else "images"]
        entries.append(entry | verdicts | {"warnings": section.warnings})
    output.give(options, images, settings, results, sections)
    output.for_a_paper(options, delays)
