"""The one model, and its settings.

    continuum = s(t) + its background + noise
    each line = scale (response * s)(t) + leak s(t) + its background + noise

The driver s is a damped random walk, and each background is a Matern-3/2 process of its own.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._curves.lightcurve import Array

# The values at which each optional part of the model vanishes.
NEUTRAL = {
    "background_sigma": 0.0,
    "background_tau": 1.0,
    "continuum_error_scale": 1.0,
    "line_error_scale": 1.0,
    "tail_share": 0.0,
    "tail_time": 1.0,
    "tail_shape": 0.0,
    "leak": 0.0,
    "continuum_background_sigma": 0.0,
    "continuum_background_tau": 1.0,
}

# A set of parameters is an array of shape (lines, PARAMETERS), whose lines agree on the DRIVER's.
PARAMETERS = ("lag", "width", "scale", "sigma", "tau", *NEUTRAL)
DRIVER = ("sigma", "tau", *(name for name in NEUTRAL if name.startswith("continuum")))
RESPONSE = "lag", "width", "tail_share", "tail_time", "tail_shape"
COLUMN = {name: n for n, name in enumerate(PARAMETERS)}


@dataclass(frozen=True)
class Model:
    """Which parts of the model are free.

    Attributes:
        response: A top-hat; a smooth core with a tail; or no smoothing at all.
        robust: Each line has a background, and each curve a factor on its errors.
        leak: Each line's filter passes some continuum too. Only with a top-hat.
        continuum_background: The continuum has a background too. Not with a top-hat.
    """

    response: Literal["top-hat", "flexible", "sharp"]
    robust: bool = True
    leak: bool = False
    continuum_background: bool = False

    @property
    def held(self) -> dict[str, float]:
        """The parameters that this setting does without."""
        used = {
            "background": self.robust,
            "continuum_error": self.robust,
            "line_error": self.robust,
            "tail": self.response == "flexible",
            "leak": self.leak,
            "continuum_background": self.continuum_background,
        }
        free = tuple(part for part, wanted in used.items() if wanted)
        held = {name: value for name, value in NEUTRAL.items() if not name.startswith(free)}
        return held | ({"width": 0.0} if self.response == "sharp" else {})

    @property
    def parameters(self) -> list[str]:
        return [name for name in PARAMETERS if name not in self.held]


MODELS = {
    "standard": Model("top-hat", robust=False),
    "robust": Model("top-hat"),
    "flexible": Model("flexible"),
}
LENS = Model("sharp", continuum_background=True)


def named(points: Array) -> dict[str, Array]:
    """Each parameter, of shape (lines, sets), from an array (sets, lines, PARAMETERS)."""
    return dict(zip(PARAMETERS, np.ascontiguousarray(points.T), strict=True))


def packed(**values: Array | float) -> Array:
    """The parameters broadcast together, with PARAMETERS as a new last axis."""
    points = np.empty((*np.broadcast(*values.values()).shape, len(PARAMETERS)))
    points[..., -len(NEUTRAL) :] = list(NEUTRAL.values())
    for name, value in values.items():
        points[..., COLUMN[name]] = value
    return points


def unpacked(model: Model, points: Array) -> dict[str, Array]:
    """The model's own parameters by name, from rows of PARAMETERS."""
    return {name: points[:, COLUMN[name]].copy() for name in model.parameters}
