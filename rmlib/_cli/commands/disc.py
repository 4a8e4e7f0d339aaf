"""rmlib disc"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..._curves import LightCurve
from ..._fitting import fit_disc
from ..._problems import InputError, check_choice, collecting
from ..._results import about_notes, check_redshift
from ..._tables.numbers import numbers, unit_of
from .. import output, record, text
from .inputs import curves, effort, keywords, model


def _position(name: str, bands: list[LightCurve], files: list[str]) -> int:
    """The index of the band to exclude, from its file as that was given or from its name."""
    paths = [Path(file) for file in files] if len(files) == len(bands) else []
    names = [band.name for band in bands]
    if paths.count(Path(name)) == 1:
        return paths.index(Path(name))
    check_choice("band", name, names)
    if names.count(name) > 1:
        raise InputError(f"several bands are called {name}; exclude one by its path")
    return names.index(name)


def run(options: Namespace) -> None:
    bands = curves(options)
    check_redshift(options.redshift or 0)
    output.check_outputs(options, "report", "table", "plot")
    left_out = [_position(name, bands, options.files) for name in options.exclude]
    kept = [band for n, band in enumerate(bands) if n not in left_out]
    settings = keywords(options, "wavelengths", "lags", "slope", "seed")
    with collecting() as notes:
        chosen = model(options.model, options)
        disc = fit_disc(bands, exclude=left_out, model=chosen, **settings, **effort(options))
    first, *others = kept
    entries = [
        {
            "name": band.name,
            "wavelength": wavelength,
            "disc": numbers(fit, options.redshift),
            "free": numbers(free),
        }
        for band, wavelength, fit, free in zip(
            others, disc.wavelengths[1:], disc.bands, disc.free, strict=True
        )
    ]
    size = numbers(disc.size, options.redshift)
    slope = numbers(disc.slope)
    thin = numbers(disc.thin_size, options.redshift)
    unit, per_day = unit_of(*(entry["disc"] for entry in entries))
    outliers = record.outliers(disc.bands)
    rows = [
        {"band": e["name"], "wavelength": f"{e['wavelength']:g}"}
        | {f"{kind} lag ({unit})": text.interval(e[kind], per_day) for kind in ("disc", "free")}
        for e in entries
    ]

    def figures(plots: Any) -> dict[str, Any]:
        found = {"The disc with its 68% band, and the free lags.": plots.disc(disc)}
        return found | output.joint_figures(plots, disc.bands)

    light_days = "light days", 1
    remarks = [
        f"Size of a thin disc (slope 4/3) at {disc.wavelengths[0]:g}: {text.lag(thin, light_days)}"
    ]
    if not (options.slope and abs(options.slope - 4 / 3) < 0.01):
        fitted = f"{options.slope:g}, fixed" if options.slope else text.interval(slope)
        remarks.append(f"Slope: {fitted}; with that slope the size is {text.lag(size, light_days)}")
    remarks += text.outliers(outliers)
    cautions = about_notes(notes) + disc._cautions()
    title = f"A disc driven by {first.name}"
    shared = text.shared_errors({entry["name"]: entry["disc"] for entry in entries})
    section = output.Section(title, [], rows, remarks, cautions, figures, shared)
    results = {"size": size, "slope": slope, "thin_size": thin, "lines": entries}
    results |= {"warnings": section.warnings, "outliers": outliers}
    settings |= keywords(options, "model", "exclude", "keep_outliers")
    output.give(options, bands, settings, results, [section])
    output.for_a_paper(options, disc)
