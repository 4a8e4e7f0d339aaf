"""Lines that vary just as a given one does, but echo nothing."""

import numpy as np

from .._basics import Array, Range
from .._cleaning import ANY_RANGE, NO_ECHO, alone, best_fit
from .._curves import LightCurve, Pair
from .._fitting import find_peaks, layout_of
from .._model import (
    PLAIN_FLEXIBLE,
    Background,
    DampedRandomWalk,
    Epochs,
    ErrorScale,
    Likelihood,
    Model,
    Points,
    Prior,
    Process,
    PureDelay,
    Setup,
    trend_basis,
)
from .._model.covariance import covariance
from .._sampling import adapt, with_normal_prior

WALK = Model(DampedRandomWalk(), PureDelay(), [ErrorScale("continuum")])
ECHO = PLAIN_FLEXIBLE

# What a line on its own may have free, beside its amplitude. Each of these is tried.
_TAU = ("tau",)
_WIDTH = ("width",)
_BACKGROUND = ("background_sigma", "background_tau")
_ERRORS = ("line_error_scale",)
_FREED = (
    (),
    _TAU,
    _WIDTH,
    _BACKGROUND,
    _ERRORS,
    _WIDTH + _BACKGROUND,
    _WIDTH + _ERRORS,
    _TAU + _WIDTH + _BACKGROUND + _ERRORS,
)


def own_process(alone: Likelihood, line: LightCurve, widths: Range, tau: float) -> Points:
    """The line as a smoothed random walk of its own, with whatever else its data call for."""
    setup = Setup(line, line, ANY_RANGE, widths)
    plain = {
        "lag": 0.0,
        "scale": 1.0,
        "tau": tau,
        "width": ECHO.response.priors(setup)["width"].low,
        "background_sigma": 0.0,
        "background_tau": 1.0,
        "continuum_error_scale": 1.0,
        "line_error_scale": 1.0,
        "tail_share": 0.0,
        "tail_time": 1.0,
        "tail_shape": 0.0,
    }
    fits = []
    for freed in _FREED:
        fixed = {name: value for name, value in plain.items() if name not in freed}
        fits.append(best_fit(alone, Prior(ECHO, setup, fixed)))
    _, point = max(fits, key=lambda fit: fit[0])
    return point


def components(line: LightCurve, point: Points, degree: int) -> tuple[Array, Array]:
    """The line's trend, and as columns the rest of it, in parts that are independent under ``ECHO``
    with these parameters.

    For an unrelated line every choice of the parts' signs is then as likely as the real one. Such
    lines keep the real one's power spectrum and trend, so an error in the fitted process hardly
    matters. Fresh draws from the process would fit it worse than the line that it was fitted to.
    """
    # In units of the errors: C is the covariance, and the columns of Q are free of the trend.
    error = line.error[:, None]
    identity = np.eye(len(line))
    signal = Process(covariance(ECHO, point), 0, [Epochs(1, line.time)]).dot(identity)
    c = signal / error / error.T + point["line_error_scale"].item() ** 2 * identity
    basis = trend_basis(line, line.time, degree)
    q = np.linalg.qr(basis / error, mode="complete").Q[:, degree + 1 :]

    # With  Q' C Q = R diag(variances) R',  mode m of Q R has the part  C m (m' y) / its variance.
    variances, rotation = np.linalg.eigh(q.T @ c @ q)
    modes = q @ rotation
    flux = line.flux - line.flux.mean()
    parts = error * (c @ modes) * ((flux / line.error) @ modes / variances)
    return flux - parts.sum(axis=1), parts


# With no echo the response does not matter, and a pure delay is the fastest.
_WALK_AND_BACKGROUND = WALK.adding(Background("line"), ErrorScale("line"))


def _integrate(likelihood: Likelihood, prior: Prior, rng: np.random.Generator) -> float:
    density = with_normal_prior(likelihood, prior.points)
    peaks = find_peaks(density, prior, cadence=1)  # The lag is fixed, so there is no scan.
    _, log_evidence = adapt(density, peaks, layout_of(prior), rng)
    return log_evidence


def unrelated_evidence(pair: Pair, trend: int, rng: np.random.Generator) -> float:
    """ln of the evidence that the line varies on its own, as a random walk or smoothly.

    The priors and the free error scales are the robust model's, so that only the echo differs.
    The better of the two descriptions counts, which errs against claiming an echo.
    """
    two_walks = 0.0
    for curve in pair.curves:
        two_walks += _integrate(*alone(WALK, curve, trend), rng)
    likelihood = Likelihood(_WALK_AND_BACKGROUND, pair.curves, (trend, trend))
    prior = Prior(_WALK_AND_BACKGROUND, Setup(*pair, widths=(0, 1)), NO_ECHO)
    return max(two_walks, _integrate(likelihood, prior, rng))
