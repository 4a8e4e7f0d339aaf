"""The priors are those that the book describes."""

import numpy as np
import pytest
from scipy import stats

from rmlib import Model, parts
from rmlib.core.model import Prior, values_of
from rmlib.echo.joint import DiscPrior

FLEXIBLE = Model.preset("flexible")
DISC = Model(parts.DampedRandomWalk(), parts.DiscEcho())


def prior_of(model, pair, lags=(0, 1000)):
    return Prior(model, parts.Setup(*pair, lags, widths=(0, 50)), {})


def drawn(prior, count=20_000):
    z = np.random.default_rng(0).standard_normal((count, len(prior.free)))
    return values_of(prior.points(z)[:, 0])


def test_a_quarter_of_the_responses_have_no_tail_and_most_are_narrow(pair):
    p = drawn(prior_of(FLEXIBLE, pair))
    assert np.mean(p["tail_share"] == 0) == pytest.approx(0.25, abs=0.01)
    assert np.mean(p["width"] < 50 / 27) == pytest.approx(1 / 3, abs=0.01)
    core = p["lag"] - p["tail_share"] * p["tail_time"]
    assert stats.kstest(core, "uniform", (0, 1000)).pvalue > 0.01


def test_longer_tails_are_twice_as_long(pair):
    prior = prior_of(FLEXIBLE, pair, lags=(0, 1e6))
    p = drawn(prior, 200_000)
    p = {name: x[p["lag"] < 1e4] for name, x in p.items()}  # The range cuts off none of these.
    p["tail_time"] = 0.6 * (p["lag"] + p["width"] / 2 + min(c.cadence for c in pair))
    p["tail_share"][:] = 0
    logs = 1.2 * stats.norm.ppf((np.arange(len(p["lag"])) + 0.5) / len(p["lag"]))
    p["tail_time"] *= np.exp(logs)
    weights = FLEXIBLE.response.longer_tails(p, prior.priors)
    assert np.exp(np.average(logs, weights=weights)) == pytest.approx(2, rel=0.02)


def test_a_disc_has_a_tail_that_carries_most_of_its_lag(pair):
    p = drawn(prior_of(DISC, pair, lags=(1, 2)))
    carried = p["tail_share"] * p["tail_time"] / p["lag"]
    assert 0.7 < np.median(carried) < 0.85
    assert 0.01 < np.mean(carried < 0.1) < 0.05
    assert p["tail_time"].max() <= pair[1].span / 10


def bands(model, pair, z=0.3):
    """The parameters of two bands, whose discs are 2 and 5 times the first one's."""
    prior = DiscPrior([prior_of(model, pair, (0, 4))] * 2, np.array([2.0, 5.0]), slope=1)
    return prior.points(np.full((1, prior.size), z))[0]


def test_a_discs_response_is_stretched_with_its_lag(pair):
    near, far = bands(Model.preset("standard"), pair)
    assert (near["lag"], near["width"]) == pytest.approx((far["lag"] / 4, far["width"] / 4))


def test_a_band_behind_an_echo_has_the_difference_of_their_cumulants(pair):
    """Exponentials of times T and 5 T leave a share of 4/5 in the tail; T and 2 T leave 1/2."""
    near, far = bands(DISC, pair)
    assert near["tail_share"] / far["tail_share"] == pytest.approx((1 / 2) / (4 / 5))
    assert near["tail_time"] / far["tail_time"] == pytest.approx(2 / 5)
    assert (near["width"] / far["width"]) ** 2 == pytest.approx((2**2 - 1) / (5**2 - 1))
