"""Refuse a driver or a response whose methods contradict each other.

The solvers trust them, and would give a confident and wrong lag.
"""

from weakref import WeakSet

import numpy as np

from .._basics import Array
from .._problems import InputError
from .drivers import DampedRandomWalk
from .engines import engine_of
from .model import Model, values_of
from .parameters import Points, Values
from .responses import Response, transform

_TOLERANCE = 1e-4
_RATES = np.array([[0.3], [1], [3]])  # times a response's slowest rate, where it is compared
_PASSED: WeakSet[Model] = WeakSet()


def check_consistent(model: Model, examples: Points) -> None:
    """Check a model once, at these points of shape (sets, 1)."""
    if model in _PASSED or not engine_of(model).is_celerite:
        return
    p = values_of(examples[:, 0])
    faults = (
        (model.driver, _driver_fault(model.driver, p)),
        (model.response, _response_fault(model.response, p)),
    )
    for part, fault in faults:
        if fault:
            raise InputError(f"cannot use {part!r}: {fault}")
    _PASSED.add(model)


def _driver_fault(driver: DampedRandomWalk, p: Values) -> str | None:
    """What is wrong with a driver, and the remedy."""
    times = {parameter.name for parameter in driver.parameters if parameter.unit == "d"}
    if driver.terms(p):
        return (
            "a driver's terms would never be echoed; give them to a part whose curve is the "
            "continuum, if that is what you mean"
        )
    if driver.curve != "continuum":
        return "a driver belongs to the continuum; leave its curve as it is"
    if driver._time_scales[:1] != ("tau",) or not set(driver.time_scales) <= times:
        return "its time_scales must be tau and then others of its parameters in days; list those"
    return None


def _response_fault(response: Response, p: Values) -> str | None:
    """What is wrong with a response, and the remedy."""
    if response.curve != "line":
        return "a response belongs to the line; leave its curve as it is"
    decays = response.exponentials(p)
    if not (isinstance(decays, list | tuple) and all(_is_decay(d, p["lag"]) for d in decays)):
        return "exponentials() must give a list of (rate, amplitude), with a rate for each set"
    if any((np.real(rate) <= 0).any() for rate, _ in decays):
        return "one of its exponentials does not decay; give rates above zero"

    slowest = np.min([np.abs(rate) for rate, _ in decays] or [np.ones_like(p["lag"])], axis=0)
    s = (np.vstack([[0], _RATES]) * slowest).astype(complex)
    given = response.laplace(p, s)
    area = given[0].real
    if not np.allclose(area, 1, atol=_TOLERANCE):
        return f"its area is {area[0]:.4g}; scale its amplitudes so that the area is one"
    # A spike at the start is the one thing that laplace() may hold beside the exponentials.
    spike = given - transform(decays, s)
    if not np.allclose(spike, spike[0], atol=_TOLERANCE):
        return (
            "its laplace() is not the transform of its exponentials(); write the response as "
            "exponentials that follow one start, and leave laplace() out"
        )
    excess = response.start(p) - Response.start(response, p)
    if not np.allclose(excess * slowest, 0, atol=_TOLERANCE):
        return f"its mean delay misses its lag by {np.abs(excess).max():.3g} d; leave start() out"
    return None


def _is_decay(decay: object, like: Array) -> bool:
    return isinstance(decay, list | tuple) and len(decay) == 2 and np.shape(decay[0]) == like.shape
