"""One function for each command, which takes the parsed options.

Those that need pandas import it themselves, so that measuring a pair does not wait for it.
"""

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base import files
from ..base.checks import InputError, check_choice, collecting, warn
from ..base.workers import Workers
from ..core.curves import LightCurve
from ..core.estimate import interval_text, lag_columns
from ..core.pair import check_pair
from ..echo.cautions import DETECTION, about_reading, curve_notes, omissions
from ..echo.disc import Disc, fit_disc
from ..echo.joint import fit_lags
from ..echo.lens import fit_delays
from ..echo.mass import check_redshift
from ..echo.measurement import checked, measure
from ..echo.result import LAGS, Record, Result, lag_cells, limit_of, unit_of
from ..echo.telescopes import intercalibrate, on_one_scale, telescope_named
from ..io import reader
from ..io.options import KEYWORDS, keyword
from ..io.reader import joined, telescope_names
from ..io.writer import check_format, write
from . import output
from .records import WEIGHING, Line, Virial, lines_of, virials, with_physics
from .tables import write_table

CHOICES = "between", "without", "without-telescope"


def _time(text: str, first: LightCurve, curve: LightCurve) -> Any:
    """A number of days on the first curve's axis, as one on this curve's; or a date."""
    try:
        days = float(text)
    except ValueError:
        return text
    if first.origin is None or curve.origin is None:
        return days
    return days + first.origin - curve.origin


def _applied(choice: str, values: list[str], curve: LightCurve, first: LightCurve) -> LightCurve:
    if choice == "without-telescope":
        name = telescope_named(curve, ",".join(values))
        return curve if name is None else curve.without(telescope=name)
    if len(values) != 2:
        raise InputError(f"{choice} needs two times; give them as in --for 2 {choice}=START,STOP")
    start, stop = (_time(value, first, curve) for value in values)
    return curve.between(start, stop) if choice == "between" else curve.without(start, stop)


def choose_epochs(curves: list[LightCurve], options: Namespace) -> list[LightCurve]:
    """The curves, less the epochs that the options leave out."""
    everyone = range(len(curves))
    asked = [("between", options.between, everyone)] if options.between else []
    asked += [("without", ends, everyone) for ends in options.without or ()]
    asked += [("without-telescope", [name], everyone) for name in options.without_telescope or ()]
    for number, *settings in options.per_file or ():
        own = range(int(number) - 1, int(number)) if len(options.files) > 1 else everyone
        for name, value in (setting.lstrip("-").split("=", 1) for setting in settings):
            if name in CHOICES and len(options.files) > len(curves):
                raise InputError(f"merged files share their choices; give --{name} for them all")
            if name in CHOICES:
                asked.append((name, value.split(","), own))

    curves = list(curves)
    for choice, values, which in asked:
        name = ",".join(values)
        is_known = any(telescope_named(curves[n], name) for n in which)
        if choice == "without-telescope" and not is_known:
            known = dict.fromkeys(telescope for n in which for telescope in curves[n].telescopes)
            if not known:
                raise InputError("no curve names its telescopes; give --telescope-column")
            check_choice("telescope", name, known)
        for n in which:
            curves[n] = _applied(choice, values, curves[n], curves[0])
    return curves


def keywords(options: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names}


def effort(options: Namespace) -> dict[str, Any]:
    """``max_steps`` is a keyword only if it was given, since each kind of fit has its default."""
    steps = {} if options.max_steps is None else {"max_steps": options.max_steps}
    return steps | {"thorough": options.thorough}


def virials_of(options: Namespace, count: int) -> list[Virial | None]:
    if options.redshift is not None:
        check_redshift(options.redshift)
    return virials(count, **keywords(options, "redshift", "mass_from", "related", *WEIGHING))


def _reading(options: Namespace) -> list[dict[str, Any]]:
    """The keywords of ``read`` for each file."""
    each = [keywords(options, *KEYWORDS) for _ in options.files]
    for number, *settings in options.per_file or ():
        is_a_file = number.isdecimal() and 1 <= int(number) <= len(each)
        if not (is_a_file and all("=" in setting for setting in settings)):
            raise InputError(
                f"cannot use --for {' '.join([number, *settings])}; after the files, give one's "
                "number and then OPTION=VALUE, as in --for 2 time-origin=MJD"
            )
        pairs = (setting.split("=", 1) for setting in settings)
        each[int(number) - 1].update(keyword(*p) for p in pairs if p[0].lstrip("-") not in CHOICES)
    return each


def each_file(options: Namespace) -> list[LightCurve]:
    """A curve from each of the files, or every band of a lone table."""
    names = options.files
    wanted = options.bands
    reading = _reading(options)
    if len(names) == 1 == len(reader.sources_of(names[0])):
        bands = reader.bands(names[0], **reading[0])
        is_pair = options.command not in ("merge", "delay")
        if is_pair and len(bands) > 1 and not (wanted or bands.in_order):
            raise InputError(
                f"{Path(names[0]).name} holds {', '.join(list(bands)[:40])}; name the continuum "
                "and then each line with --bands"
            )
        return [reader.choose(bands, None if b == "-" else b, names[0]) for b in wanted or bands]
    if len(names) == 1:
        return [reader.read(names[0], band, **reading[0]) for band in wanted or [None]]
    if wanted and len(wanted) != len(names):
        raise InputError(f"{len(names)} files need as many --bands; give - for a file with none")
    each = zip(names, wanted or ["-"] * len(names), reading, strict=True)
    return [reader.read(file, None if band == "-" else band, **how) for file, band, how in each]


def _named(curves: list[LightCurve], options: Namespace) -> list[LightCurve]:
    """The curves under their --names. Files whose columns have one name lend their own."""
    own = [curve.name for curve in curves]
    if len(curves) == len(set(options.files)) > len(set(own)):
        own = files.short_names(options.files)
    given = getattr(options, "names", None) or own
    if len(curves) - len(given) not in (0, 1):
        raise InputError(
            f"--names has {len(given)} names; give one for each of the {len(curves) - 1} lines, "
            "with or without the continuum's first"
        )
    names = [own[0], *given][-len(curves) :]
    return [curve._with(name=name) for curve, name in zip(curves, names, strict=True)]


def curves(options: Namespace) -> list[LightCurve]:
    """The continuum, and then each line, with the telescopes of each on one scale."""
    if options.example == bool(options.files):
        raise InputError("give a continuum file and a line file, one table of bands, or --example")
    if options.example:
        given = [name for name in ("bands", *KEYWORDS) if getattr(options, name) is not None]
        if given or options.per_file:
            option = given[0].replace("_", "-") if given else "for"
            raise InputError(f"--example reads no file, so it takes no --{option}; leave one out")
        from ..paper.objects import example

        return _named(choose_epochs(list(example()), options), options)
    with collecting():  # Each curve keeps its own, and the result gives them.
        found = each_file(options)
    if len(found) < 2:
        raise InputError(f"{options.files[0]} gives one curve; add a line file, or two --bands")
    found = _named(choose_epochs(found, options), options)
    with collecting():
        return list(map(on_one_scale, found))


_CORNER = "lag", "width", "scale", "tail_share", "tail_time"


def _show_lines(
    options: Namespace,
    given: Sequence[LightCurve],
    settings: dict[str, Any],
    results: Sequence[Result],
    weighing: Sequence[Virial | None],
    figures: Callable[[Line, Any], dict[str, Any]],
) -> None:
    """Every output of a command whose results are one line each."""
    each = zip(lines_of(results), weighing, strict=True)
    lines = [with_physics(line, getattr(options, "redshift", None), mass) for line, mass in each]
    sections = [output.line_section(line, partial(figures, line)) for line in lines]
    records = {"lines": list(map(output.line_json, lines))}
    output.show(options, given, settings, records, sections, lambda plots: plots.campaign(results))
    if options.table:
        write_table(lines, options.table)


def _lag_figures(line: Line, plots: Any) -> dict[str, Any]:
    found: Any = line.result
    curves = plots.curves(found.curves, found.prediction, outliers=found.outliers)
    lags = plots.lags(found.iccf, found.estimates)
    return {
        "The flexible model and its background, with 68% bands.": curves,
        "The response and its lags, with 68% bands.": plots.response(line.fit),
        output.RESIDUALS: plots.residuals(line.fit),
        "The cross-correlation, and each estimator's lags.": lags,
        "The response's parameters. Its lag is the mean lag.": plots.parameters(line.fit, _CORNER),
    }


def lag_command(options: Namespace) -> None:
    output.check_outputs(options)
    continuum, *lines = given = curves(options)
    for line in lines:  # Refuse a bad pair before the slow part.
        check_pair(continuum, line, options.lags)
    weighing = virials_of(options, len(lines))
    settings = keywords(options, "lags", "step", "draws", "detrend", "seed", "min_r")
    settings |= keywords(options, "thorough", "keep_outliers")
    results = [measure(continuum, line, **settings) for line in lines]
    _show_lines(options, given, settings, results, weighing, _lag_figures)


def fit_command(options: Namespace) -> None:
    output.check_outputs(options)
    continuum, *lines = given = curves(options)
    weighing = virials_of(options, len(lines))
    settings = keywords(options, "lags", "model", "leak", "seed", "keep_outliers")
    with collecting():  # The results repeat them.
        fits = fit_lags(continuum, lines, trend=options.detrend, **settings, **effort(options))
    results = [checked(fit, stretch=options.lags is None) for fit in fits]

    def figures(line: Line, plots: Any) -> dict[str, Any]:
        if line.fit is not fits[-1]:
            return {}
        lags = {"The posterior of each line's median lag.": plots.distributions(fits)}
        return output.joint_figures(plots, fits) | lags

    settings |= {"model": fits[0].model.name, "detrend": options.detrend}
    _show_lines(options, given, settings, results, weighing, figures)


def _delay_figures(line: Line, plots: Any) -> dict[str, Any]:
    names = ["First image", "Second image"]
    curves = plots.curves(line.fit.curves, line.fit.predict(), names, "ln flux")
    return {
        "Both images with the model, and each one's microlensing.": curves,
        output.RESIDUALS: plots.residuals([line.fit], names),
        "The posterior of the delay.": plots.distributions([line.fit]),
    }


def delay_command(options: Namespace) -> None:
    output.check_outputs(options)
    images = curves(options)
    settings = keywords(options, "lags", "seed")
    with collecting():  # The results repeat them.
        delays = list(fit_delays(images, **settings, **effort(options)).values())
    _show_lines(options, images, settings, delays, [None] * len(delays), _delay_figures)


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


def _disc_section(disc: Disc, lines: Sequence[Line], sizes: Record, fixed: bool) -> output.Section:
    def size(name: str) -> str:
        texts = [
            interval_text(*(sizes[column] for column in lag_columns(frame + name)))
            for frame in ("", "rest_")
            if frame + name in sizes
        ]
        return f"{texts[0]} light days" + "".join(f" (rest frame {text})" for text in texts[1:])

    slope = f"{disc.slope.lag:g}, fixed" if fixed else disc.slope._text
    answer = [
        f"Thin disc (slope 4/3) at {disc.wavelengths[0]:g}, from mean lags: {size('thin_size')}",
        f"The same from centroids, as most papers have it: {size('centroid_size')}",
        f"Slope: {slope}; its size is {size('size')}",
    ]
    unit, per_day = unit_of(*(line.record["mean_lag_high"] for line in lines))
    rows = []
    for record in (line.record for line in lines):
        row = {"band": record["name"], "wavelength": f"{record['wavelength']:g}"}
        for name in ("median_lag", "mean_lag", "free_lag", "centroid"):
            lag, low, high = (per_day * record[column] for column in lag_columns(name))
            row[f"{LAGS[name]} ({unit})"] = interval_text(lag, low, high, limit_of(record, name))
        rows.append(row)

    def figures(plots: Any) -> dict[str, Any]:
        found = {"The disc with its 68% band, and each band's own lags.": plots.disc(disc)}
        return found | output.joint_figures(plots, disc.bands)

    notes = ["A free lag is the mean lag of a band that is fitted alone.", *disc.notes]
    title = f"A disc driven by {disc.curves[0].name}"
    details = output.shared_errors(lines)
    return output.Section(title, answer, notes, disc.warnings, figures, details, rows)


def disc_command(options: Namespace) -> None:
    output.check_outputs(options)
    bands = curves(options)
    check_redshift(options.redshift or 0)
    left_out = [_position(name, bands, options.files) for name in options.exclude or ()]
    settings = keywords(options, "wavelengths", "lags", "slope", "seed", "model", "keep_outliers")
    with collecting():  # The result repeats them.
        disc = fit_disc(bands, exclude=left_out, **settings, **effort(options))
    lines = [with_physics(line, options.redshift) for line in lines_of(disc)]
    sizes = lag_cells(**{name: found for name, (found, _) in disc._sizes().items()})
    if options.redshift is not None:
        sizes |= {f"rest_{k}": x / (1 + options.redshift) for k, x in sizes.items() if "size" in k}
    section = _disc_section(disc, lines, sizes, fixed=options.slope is not None)
    results = sizes | {"lines": list(map(output.line_json, lines)), "warnings": disc.warnings}
    settings["exclude"] = [bands[n].name for n in left_out]
    output.show(options, bands, settings, results, [section], lambda plots: plots.disc(disc))
    if options.table:
        write_table(lines, options.table)


def _curve_to_merge(options: Namespace) -> LightCurve:
    if options.example or not options.files:
        raise InputError("give a file for each telescope, or one that names them in a column")
    if options.bands and len(options.bands) == 1:
        options.bands *= len(options.files)
    found = each_file(options)
    if len(options.files) > 1:
        found = [joined(found, telescope_names(options.files))]
    if len(found) > 1:
        raise InputError(
            f"{options.files[0]} holds {len(found)} bands; choose one with --bands or, if they "
            "are telescopes, name their column with --telescope-column"
        )
    return choose_epochs(found, options)[0]


def merge_command(options: Namespace) -> None:
    if options.out:
        check_format(options.out, options.format)
    elif options.format:
        raise InputError("--format is that of the merged curve; give --out too")
    output.check_outputs(options)
    settings = keywords(options, "reference", "seed")
    with collecting():  # The result repeats them.
        curve = _curve_to_merge(options)
        found = intercalibrate(curve, **settings)
    if options.out:
        write(found.curve, options.out, options.format, overwrite=options.overwrite)

    def figures(plots: Any) -> dict[str, Any]:
        return {"The curve before and after.": plots.intercalibration(found)}

    notes = ["Calibrated flux = scale x raw flux + offset. The extra error is in the raw unit."]
    notes += [*curve_notes(curve), *omissions(curve, np.zeros(0, bool)), *found.notes]
    notes.append(f"Wrote {options.out.name}" if options.out else "--out writes the merged curve.")
    title = f"{len(found.table)} telescopes on the scale of {found.reference}"
    rows = output.telescope_rows(found.curve)
    section = output.Section(title, [], notes, found.warnings, figures, rows=rows)
    results = {
        "reference": found.reference,
        "telescopes": found.table.to_dict(orient="index"),
        "outliers": curve.time[found.outliers].tolist(),
        "warnings": found.warnings,
    }
    output.show(options, [curve], settings, results, [section], lambda p: p.intercalibration(found))


def calibrate_command(options: Namespace) -> None:
    from .calibration import calibrate

    continuum, *lines = given = curves(options)
    for _, text in about_reading(*given):
        warn(text)
    if len(lines) > 1:
        raise InputError(f"got {len(lines)} lines; give one line file, or name two --bands")
    settings = keywords(options, "systematics", "realizations", "true_lag", "width", "seed")
    settings |= keywords(options, "lags", "step", "draws", "jobs", "scheduler")
    summary = calibrate(continuum, lines[0], progress=True, **settings)
    if (summary.failed == summary.realizations).all():
        raise InputError("every realization failed; see the warnings above")
    model = dict(summary.attrs)
    sentence = model.pop("summary")
    if options.json:
        results = {"model": model, "results": summary.to_dict("records"), "summary": sentence}
        output.print_json(given, {"line": lines[0].name} | results)
        return
    print("Read:", *output.readings(given), sep="\n  ")
    print(
        f"\n{lines[0].name} against {continuum.name}: each simulation is from one sample of the "
        f"fit, with a mean lag near {model['true_lag']:.3g} d."
    )
    print(output.statistics_table(summary).to_string(index=False, float_format="{:.3g}".format))
    print("Lags are in days. An honest error bar has a coverage near 0.68, and eta near 1.")
    print("The median lag is judged against the true median, and the others against the mean.")
    print(f"\n{sentence}")


def batch_command(options: Namespace) -> None:
    from .batch import batch
    from .summary import Q_LEVEL

    settings = keywords(options, "bands", "catalogue", "lags", "step", "draws", "min_r", "detrend")
    settings |= keywords(options, "keep_outliers", "quick", "seed", "report", "overwrite")
    settings |= keywords(options, "jobs", "scheduler", *KEYWORDS)
    table = batch(options.objects, options.out, progress=True, **settings)
    counts = table.attrs
    if not counts["measured"]:
        raise InputError(f"every object failed. First: {counts['first_failure']}")
    print("Rows of {} with a lag: {measured:,}. Failed: {failed:,}.".format(options.out, **counts))
    if counts["failed"]:
        print("The error column gives each reason.")
    if counts["rows_left_out"]:
        print("{rows_left_out:,} rows are in other bands, or name no object.".format_map(counts))
    detected = (table.detected == 1).sum()
    print(f"Detected, with a false-alarm probability under {DETECTION}: {detected:,}.")
    print(f"Kept by the survey's cut, with q under {Q_LEVEL}: {(table.q_value < Q_LEVEL).sum():,}.")


def reproduce_command(options: Namespace) -> None:
    from ..core.trials import KEYS, STATISTICS
    from ..paper import datasets, experiments, study

    if options.list:
        for group, members in experiments.GROUPS.items():
            print(f"{group}:", *(f"  {e.name:37} {e.title}" for e in members), sep="\n")
        return
    chosen = experiments.select(options.experiments)
    profile = study.PROFILES[options.profile]
    if options.realizations is not None:
        profile = profile._replace(realizations=options.realizations)
    stand_in = not datasets.has_data()
    name = options.profile
    if stand_in:
        name += "-stand-in"
        print(datasets.STAND_IN, "`rmlib data download` fetches them.", file=sys.stderr)
    folder = options.out or Path("rmlib-results", name)
    workers = Workers(options.jobs, options.scheduler, progress=True)
    seed = experiments.SEED if options.seed is None else options.seed
    how: Any = {"stand_in": stand_in, "seed": seed, "overwrite": options.overwrite}
    summary = study.reproduce(chosen, folder, profile, workers, **how)
    shown = summary[summary.experiment.isin([e.name for e in chosen])]
    shown = shown.sort_values(KEYS[:2], kind="stable")
    table = output.statistics_table(shown)
    theirs = shown[KEYS].merge(experiments.published(), how="left")[STATISTICS[:4]]
    if not stand_in and theirs.notna().any(axis=None):
        table["published (bias to eta)"] = [
            " ".join(f"{v:.3f}" for v in row.dropna()) for _, row in theirs.iterrows()
        ]
    print(table.to_string(index=False))
    if stand_in:
        print(datasets.STAND_IN)
    print(f"{summary.attrs['added']:,} new rows in {summary.attrs['seconds']:.0f} s, in {folder}")


def data_command(options: Namespace) -> None:
    from ..paper import datasets

    if options.action == "download":
        datasets.download(datasets.files().values())
    for name in datasets.DATASETS:
        print(f"{name:10} {datasets.locate(name) or 'missing'}")
    for name, file in datasets.files().items():
        print(f"{name:46} {datasets.find(file) or 'missing'}")
