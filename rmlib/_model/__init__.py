"""The one model of a driver and its echoes: description, priors, likelihood and prediction."""

from .columns import Degrees, check_trend, columns_of, linear_terms
from .consistency import check_consistent
from .core_and_tail import CoreAndTail, DiscEcho
from .drivers import DampedRandomWalk, SmoothedWalk
from .drw import DRW, fit_drw
from .engines import engine_of
from .extras import SCALE_SPREAD, ErrorScale, ExtraError, Leak, Outliers, SharedErrors
from .joint import SLOPES, DiscPrior, JointPrior, shape_of
from .likelihood import Likelihood, eliminate
from .model import (
    LENS,
    MODELS,
    PLAIN_FLEXIBLE,
    Model,
    as_model,
    named,
    points_of,
    stacked,
    values_of,
)
from .parameters import LogUniform, Parameter, Points, Setup, Uniform, Values
from .part import Part
from .prediction import Prediction, for_celerite2, predict
from .priors import Prior, check_fixed, default_widths
from .residuals import Predictor, Residuals
from .responses import Plateau, PureDelay, Response, TopHat
from .solver import Epochs, Process
from .unknown import is_defined, stand_in, summary
