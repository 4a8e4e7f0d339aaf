"""The responses of `studies.shapes`. Each function takes a generator, and gives a shape."""

import numpy as np

from rmlib import transfer

_U = (np.arange(3000) + 0.5) / 3000
_CLOUDS = 5000


def _stretched(weights: np.ndarray, delays: np.ndarray = _U) -> transfer.Transfer:
    """The shape with these weights at these delays, all of which grow with the lag."""
    return lambda lag, width: (delays * lag / np.average(delays, weights=weights), weights)


def clumps(rng: np.random.Generator) -> transfer.Transfer:
    """Three to six bumps, placed at random."""
    count = rng.integers(3, 7)
    places, sizes = rng.uniform(0, 0.8, count), rng.uniform(0.02, 0.1, count)
    bumps = np.exp(-0.5 * ((_U[:, None] - places) / sizes) ** 2)
    return _stretched(bumps @ (rng.random(count) / sizes))


def _seen(r: np.ndarray, towards: np.ndarray, weights: np.ndarray) -> transfer.Transfer:
    """The response of clouds at these radii, and these cosines from our line of sight."""
    return _stretched(weights, r * (1 - towards))


def _towards_us(height: np.ndarray, azimuth: np.ndarray, inclination: float) -> np.ndarray:
    """For clouds at these sines of the angle above the midplane."""
    across = np.sqrt(1 - height**2) * np.cos(azimuth)
    return height * np.cos(inclination) + across * np.sin(inclination)


def clouds(rng: np.random.Generator) -> transfer.Transfer:
    """The geometry of Pancoast, Brewer & Treu (2014), with each parameter drawn at random."""
    beta = rng.uniform(0.3, 1.8)  # from a narrow ring to a cusp with a long tail
    inner = rng.uniform(0, 0.6)  # the least radius, over the mean
    opening, inclination = np.radians(rng.uniform(5, 60, 2))
    gamma = rng.uniform(1, 5)  # how much the clouds gather at the disc's faces
    kappa = rng.uniform(-0.5, 0.5)  # whether they shine outwards or back at the source
    transparency = rng.random()  # of the midplane

    r = inner + beta**2 * (1 - inner) * rng.gamma(beta**-2, size=_CLOUDS)
    tilt = np.arccos(np.cos(opening) + (1 - np.cos(opening)) * rng.random(_CLOUDS) ** gamma)
    phase, azimuth = rng.uniform(0, 2 * np.pi, (2, _CLOUDS))  # along each orbit, and of its node
    height = np.sin(tilt) * np.sin(phase)
    towards = _towards_us(height, azimuth, inclination)
    return _seen(r, towards, (0.5 + kappa * towards) * np.where(height < 0, transparency, 1))


def cones(rng: np.random.Generator) -> transfer.Transfer:
    """Two hollow cones of wind. The near one answers almost at once, and the far one late."""
    opening, inclination = np.radians([rng.uniform(30, 70), rng.uniform(5, 45)])
    r = rng.uniform(rng.uniform(0.1, 0.6), 1, _CLOUDS)
    height = rng.choice([-1, 1], _CLOUDS) * np.cos(opening + rng.normal(0, 0.1, _CLOUDS))
    towards = _towards_us(height, rng.uniform(0, 2 * np.pi, _CLOUDS), inclination)
    return _seen(r, towards, np.where(height < 0, rng.uniform(0.2, 1), 1))


def rings(rng: np.random.Generator) -> transfer.Transfer:
    """Two inclined rings. The outer is several times as large, and gives up to a third."""
    outer = rng.random(_CLOUDS) < rng.uniform(0.1, 0.33)
    r = np.where(outer, rng.uniform(2, 6), 1) * rng.lognormal(0, 0.1, _CLOUDS)
    inclination = np.radians(rng.uniform(15, 60))
    towards = np.sin(inclination) * np.cos(rng.uniform(0, 2 * np.pi, _CLOUDS))
    return _seen(r, towards, np.ones(_CLOUDS))


KNOWN = {
    "top-hat": lambda rng: transfer.TopHat(),
    "thin disc": lambda rng: transfer.ThinDisc(),
    "thick shell": lambda rng: transfer.ThickShell(),
    "flat region": lambda rng: transfer.FlatRegion(),
    "two peaks": lambda rng: transfer.TwoPeaks(),
    "clumps": clumps,
    "ramp": lambda rng: _stretched(_U),  # the reverse of a tail
    "power law": lambda rng: _stretched((1 + 30 * _U) ** -2),  # heavier than any exponential
}
BLIND = {"clouds": clouds, "cones": cones, "rings": rings}
