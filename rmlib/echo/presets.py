"""Our own models. JAVELIN's two are in ``core/javelin.py``."""

from ..core.javelin import FREE_ERRORS, ROBUST, Background, Leak
from ..core.model import PRESETS, Model, as_model
from ..core.part import DampedRandomWalk
from .outliers import Outliers, SharedErrors
from .parts import CorrelatedErrors, SmoothedWalk, Telescopes
from .responses import CoreAndTail, PureDelay

_ERRORS = *FREE_ERRORS, CorrelatedErrors("continuum"), CorrelatedErrors("line")

FLEXIBLE = PRESETS["flexible"] = Model(
    SmoothedWalk(),
    CoreAndTail(),
    [Background("line"), *_ERRORS, Outliers(), Telescopes(), SharedErrors()],
)
LENS = Model(
    DampedRandomWalk(),
    PureDelay(),
    [Background("line"), Background("continuum"), *_ERRORS, Telescopes(), SharedErrors()],
)


def model_of(model: Model | str | None, leak: bool = False, keep_outliers: bool = False) -> Model:
    """The model that a function's keywords ask for. Only a top-hat can have a leak."""
    if model is None:
        model = ROBUST if leak else FLEXIBLE
    found = as_model(model)
    if leak and Leak() not in found.parts:
        found = found.adding(Leak())
    return found.without(Outliers) if keep_outliers else found
