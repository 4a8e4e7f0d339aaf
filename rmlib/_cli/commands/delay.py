"""rmlib delay"""

from argparse import Namespace
from functools import partial
from typing import Any

from ..._fitting.closure import fit_delays
from ..._problems import collecting
from ..._results.cautions import about_notes
from ..._results.delay import Delay
from .. import output, record, text
from .inputs import curves, effort, keywords, notes_on_pairs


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
    output.check_outputs(options, "report")
    settings = keywords(options, "lags", "seed")
    notes = [notes_on_pairs([images[0], image], options.lags) for image in images[1:]]
    with collecting():  # The delays' own cautions say the same.
        delays = fit_delays(images, **settings, **effort(options))
    results: dict[str, list[dict[str, Any]]] = {"images": [], "other_pairs": []}
    sections = []
    for (i, j), found in delays.items():
        entry = {"name": images[j].name, "after": images[i].name, "lags": list(found.lags)}
        entry |= record.estimate(found)
        verdict = "reliable" if found.reliable else "NOT reliable"
        section = output.Section(
            title=f"{images[j].name} after {images[i].name}",
            headline=[f"Delay: {text.interval(entry)} d, {verdict}"],
            rows=[],
            remarks=[],
            cautions=about_notes([] if i else notes[j - 1]) + found._cautions(),
            figures=partial(_figures, found),
        )
        sections.append(section)
        verdicts = {"reliable": found.reliable, "misclosure": found.misclosure}
        entries = results["other_pairs" if i else "images"]
        entries.append(entry | verdicts | {"warnings": section.warnings})
    output.give(options, images, settings, results, sections)
