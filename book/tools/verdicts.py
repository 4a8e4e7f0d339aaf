"""The paper's claims, each put as tests that the stored results pass or fail.

A test's *margin* is the distance by which it passes, in Monte Carlo errors. Where a claim is about
a change, the bar is the paper's own: 25%, or 0.1 d in the bias. Each claim is judged on
converged fits and, where the paper's tables can test it, on our reconstruction too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from rmlib.paper import EXPERIMENTS

from . import page
from .results import (
    STAND_IN_NOTE,
    THREE,
    called,
    change,
    family,
    mean,
    pm,
    ratio,
    row_of,
    rows_of,
    share,
)

SPOILT = family("background")
SOUND = [name for name in family("") if name not in SPOILT]
RANDOM = family("background-random")
_FAILED = -2  # A test with a margin under this has failed.
WAYS = ["Converged fits", "Our reconstruction"]


def grade(margins: list[float]) -> str:
    failed = np.mean(np.less(margins, _FAILED))
    return "Fails" if failed > 0.5 else "Partly" if failed else "Holds"


class Verdict(NamedTuple):
    chapter: str
    claim: str
    rule: str
    found: str
    margins: list[float]


def _most(flags: pd.Series, bar: float) -> float:
    return (flags.mean() - bar) / np.sqrt(bar * (1 - bar) / flags.size)


def _near(found: tuple[float, float], expected: float, within: float = 0.25) -> float:
    return (within * expected - abs(found[0] - expected)) / found[1]


def _over(first: tuple[float, float], second: tuple[float, float] = (1, 0)) -> float:
    return (first[0] - second[0]) / np.hypot(first[1], second[1])


def trouble(found: pd.DataFrame) -> pd.Series:
    """Rows that would mislead a user, by more than twice their Monte Carlo error."""
    return (
        (found.bias.abs() - 2 * found.bias_error > 2 * found.sigma_est)
        | (found.eta + 2 * found.eta_error < 0.5)
        | (found.coverage + 2 * found.coverage_error < 0.34)
    )


def _changes(experiment: str, estimator: str, as_run: bool) -> Iterator[tuple[float, str]]:
    """For each object, the least margin among bias, eta and coverage, against its own baseline."""
    for _, row in rows_of(experiment, estimator, as_run=as_run).iterrows():
        base = row_of("baseline", row.object, estimator, as_run=as_run)
        bias = abs(row.bias - base.bias), np.hypot(row.bias_error, base.bias_error)
        lost = base.coverage - row.coverage, np.hypot(row.coverage_error, base.coverage_error)
        factor = row.eta / base.eta
        eta = factor, factor * np.hypot(row.eta_error / row.eta, base.eta_error / base.eta)
        margin, words = min(
            (_over((0.1, 0), bias), f"the bias moves by {pm(bias)} d"),
            (_near(eta, 1), f"η × {pm(eta)}"),
            (_over((0.68 / 4, 0), lost), f"the coverage falls by {pm(lost)}"),
        )
        title = EXPERIMENTS[experiment].title
        yield margin, f"{title}, {row.object} ({called(estimator)}): {words}"


def _little(
    chapter: str, claim: str, experiments: list[str], who: list[str] = THREE, *, as_run: bool
) -> Verdict:
    cases = [
        case for name in experiments for each in who for case in _changes(name, each, as_run=as_run)
    ]
    margins = [margin for margin, _ in cases]
    rule = "each row's bias stays within 0.1 d of the baseline's, and η and coverage within 25%"
    found = f"{share(pd.Series(margins) > 0)} rows pass. The worst is {min(cases)[1]}"
    return Verdict(chapter, claim, rule, found, margins)


def _general(as_run: bool) -> Iterator[Verdict]:
    found = rows_of("baseline", "standard", as_run=as_run)
    eta = mean(found.sort_values("eta")[1:3], "eta")
    yield Verdict(
        "baseline",
        "In the baseline, JAVELIN's η is about 1.1",
        "the typical object's η is 1.1",
        pm(eta),
        [_near(eta, 1.1, 0)],
    )
    large = rows_of(SOUND, THREE[1:], as_run=as_run).eta > 1
    yield Verdict(
        "baseline",
        "The ICCF tends to overestimate its errors",
        "η > 1 on three quarters of the rows without a background",
        share(large),
        [_most(large, 0.75)],
    )
    found = [rows_of(SOUND, estimator, as_run=as_run) for estimator in THREE]
    best = [
        pd.Series(np.argmin(np.abs([off(rows) for rows in found]), axis=0) == 0)
        for off in (lambda rows: np.log(rows.eta), lambda rows: rows.coverage - 0.68)
    ]
    yield Verdict(
        "baseline",
        "JAVELIN generally gives the better errors",
        "its η, and its coverage, are nearest the ideal on most rows without a background",
        f"η on {share(best[0])}; coverage on {share(best[1])}",
        [_most(flags, 0.5) for flags in best],
    )
    fine = ~trouble(rows_of(SOUND, as_run=as_run))
    yield Verdict(
        "discussion",
        "Both methods generally work despite systematic errors",
        "no trouble on 85% of the rows without a background",
        f"{share(~fine)} are in trouble",
        [_most(fine, 0.85)],
    )
    calm = {EXPERIMENTS[name].title: ~trouble(rows_of(name, as_run=as_run)) for name in SOUND}
    others = [title for title, flags in calm.items() if flags.mean() <= 0.75]
    yield Verdict(
        "discussion",
        "Only extra variability in the line causes significant problems",
        "no other experiment has trouble on a quarter of its rows",
        f"{len(others)} of {len(calm)} do: {'; '.join(others)}",
        [-np.inf if others else np.inf],  # trouble already allows for the Monte Carlo error
    )
    severe = ["errors-underestimated", "outliers-0.4", "noise-matern", *RANDOM]
    covered = [
        mean(rows_of(severe, who, as_run=as_run), "coverage") for who in (THREE[1:], "standard")
    ]
    yield Verdict(
        "discussion",
        "Its larger errors make the ICCF safer under severe problems",
        "it covers the truth more often under halved errors, 40% outliers, Matérn "
        "noise and random backgrounds",
        f"{pm(covered[0])} against {pm(covered[1])}",
        [_over(*covered)],
    )


def _factors(experiment: str, as_run: bool) -> tuple[str, list[tuple[float, float]]]:
    changes = [change(experiment, estimator, "eta", as_run=as_run) for estimator in THREE]
    return "; ".join(f"{called(e)} × {pm(c)}" for e, c in zip(THREE, changes, strict=True)), changes


def _errors(as_run: bool) -> Iterator[Verdict]:
    (doubling, up), (halving, down) = (_factors(name, as_run=as_run) for name in family("errors"))
    yield Verdict(
        "errors",
        "Doubling the quoted errors does the same to JAVELIN's η",
        "the factor is within 25% of 2",
        f"× {pm(up[0])}",
        [_near(up[0], 2)],
    )
    yield Verdict(
        "errors",
        "Halving the quoted errors does the same to JAVELIN's η",
        "the factor is within 25% of 0.5",
        f"× {pm(down[0])}",
        [_near(down[0], 0.5)],
    )
    yield Verdict(
        "errors",
        "Wrong errors affect the ICCF less",
        "its η moves less than JAVELIN's, both ways",
        f"Doubled: {doubling}. Halved: {halving}",
        [*(_over(up[0], each) for each in up[1:]), *(_over(each, down[0]) for each in down[1:])],
    )
    text, factors = _factors("outliers-0.4", as_run=as_run)
    yield Verdict(
        "errors",
        "Outliers lower η, most of all JAVELIN's",
        "at 40%, every η falls, and JAVELIN's furthest",
        text,
        [*(-_over(each) for each in factors), *(_over(each, factors[0]) for each in factors[1:])],
    )
    yield _little(
        "errors",
        "Noise of the same sign in both curves matters little",
        ["noise-same-sign"],
        as_run=as_run,
    )
    growth = ratio(
        rows_of("noise-matern", as_run=as_run), rows_of("outliers-0.2", as_run=as_run), "sigma_obs"
    )
    yield Verdict(
        "errors",
        "Noise correlated in time does more harm than random outliers",
        "σ_obs is larger than with 20% outliers",
        f"× {pm(growth)}",
        [_over(growth)],
    )


def _models(as_run: bool) -> Iterator[Verdict]:
    yield _little(
        "transfer",
        "Neither method is sensitive to the transfer function",
        family("transfer"),
        as_run=as_run,
    )
    tails = rows_of(["transfer-long-tail", "transfer-double-exponential"], as_run=as_run)
    bias = mean(tails, "bias")
    yield Verdict(
        "transfer",
        "A long tail pulls the lag short, modestly",
        "the mean bias is negative, and none exceeds a quarter of the mean lag",
        f"mean {pm(bias)} d; largest {tails.bias.min():.2f} d",
        [-bias[0] / bias[1], *((0.75 - tails.bias.abs()) / tails.bias_error)],
    )
    yield _little(
        "process",
        "Neither method is sensitive to the stochastic process",
        family("kepler-process"),
        as_run=as_run,
    )
    for method, who in ("JAVELIN", THREE[:1]), ("the ICCF", THREE[1:]):
        claim = f"On a real Kepler light curve, the same holds for {method}"
        yield _little("process", claim, family("kepler-observed"), who, as_run=as_run)
    fixed = rows_of([name for name in SPOILT if name not in RANDOM], as_run=as_run)
    biased = fixed.bias.abs() - 2 * fixed.bias_error > 0.1
    yield Verdict(
        "backgrounds",
        "A fixed background biases both methods",
        "the bias exceeds 0.1 d on most rows",
        share(biased),
        [_most(biased, 0.5)],
    )
    covered = {
        estimator: mean(rows_of(RANDOM, estimator, as_run=as_run), "coverage")
        for estimator in THREE
    }
    yield Verdict(
        "backgrounds",
        "With random backgrounds both underestimate their errors",
        "each estimator's coverage is over a quarter short of 0.68",
        "; ".join(f"{called(estimator)} {pm(found)}" for estimator, found in covered.items()),
        [_over((0.75 * 0.68, 0), found) for found in covered.values()],
    )


def _side_tests() -> Iterator[Verdict]:
    """Claims that the paper makes outside its tables, and that we test on converged fits alone."""
    growth = ratio(rows_of("combined"), rows_of("background-random-0.4"), "sigma_obs")
    yield Verdict(
        "discussion",
        "In a combination, the background still dominates",
        "adding outliers and halved errors changes σ_obs by under 25%",
        f"× {pm(growth)}",
        [_near(growth, 1)],
    )
    for chapter, claim, names in (
        ("transfer", "Fixing the width wrongly", ["width-double", "width-half"]),
        ("transfer", "Fixing the scale wrongly", ["scale-high", "scale-low"]),
        ("process", "A time scale wrong by ten", ["tau-long", "tau-short"]),
    ):
        yield _little(chapter, f"{claim} matters little", names, THREE[:1], as_run=False)


def _judged(found: list[Verdict]) -> pd.DataFrame:
    table = pd.DataFrame(found).set_index("claim")
    return table.assign(verdict=table.margins.map(grade))


def verdicts() -> pd.DataFrame:
    """A row for each claim and each ``way`` of running the study."""
    converged, ours = (
        [*_general(as_run), *_errors(as_run), *_models(as_run)] for as_run in (False, True)
    )
    ways = dict(zip(WAYS, ([*converged, *_side_tests()], ours), strict=True))
    return pd.concat(_judged(found).assign(way=way) for way, found in ways.items()).reset_index()


def side_by_side(found: pd.DataFrame, words: pd.Series) -> pd.DataFrame:
    """A row for each claim, with the words for each way in a column."""
    table = found.assign(words=words).pivot(index="claim", columns="way", values="words")
    return table.reindex(index=found.claim.unique(), columns=WAYS).fillna("Not run")


def show(chapter: str) -> None:
    found = verdicts().query("chapter == @chapter")
    table = side_by_side(found, found.verdict + ": " + found.found + ".")
    table.insert(0, "Test", found.groupby("claim").rule.first())
    caption = f"Verdicts ({chapter}). They rest on the stored rows of all four "
    caption += "objects, ± Monte Carlo errors." + STAND_IN_NOTE
    table = table.reset_index(names="The paper says")
    page.table(table, caption, prose=True, command="make book FRESH=paper")


def named(found: pd.DataFrame) -> pd.Series:
    """For each experiment among these rows, its objects and their estimators in words."""
    listed = found.groupby(["experiment", "object"], sort=False).estimator.agg(
        lambda names: ", ".join(map(called, names))
    )
    words = listed.reset_index().assign(text=lambda t: t.object + " (" + t.estimator + ")")
    titles = words.experiment.map(lambda name: EXPERIMENTS[name].title)
    return words.text.groupby(titles, sort=False).agg("; ".join)
