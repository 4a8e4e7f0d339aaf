from . import paper, parts, plots, processes, systematics, transfer
from .api import (
    Model,
    ccf,
    false_alarm,
    fit_delay,
    fit_delays,
    fit_disc,
    fit_drw,
    fit_lag,
    fit_lags,
    iccf,
    intercalibrate,
    javelin_log_likelihood,
    log_likelihood,
    measure,
    simulate,
    zdcf,
)
from .base.checks import InputError, RmlibWarning
from .core.curves import LightCurve
from .core.drw import DRW, drw_timescale
from .core.estimate import Estimate
from .core.iccf import CrossCorrelation
from .core.simulation import Simulation
from .echo.cautions import Probability
from .echo.disc import Disc
from .echo.lens import Delay
from .echo.loading import load
from .echo.mass import Mass, black_hole_mass
from .echo.measurement import Measurement
from .echo.posterior import Posterior
from .echo.result import Lag
from .echo.telescopes import Intercalibration
from .echo.zdcf import DiscreteCorrelation
from .io.reader import read
from .io.writer import write
from .observer.batch import batch
from .observer.calibration import calibrate
from .observer.tables import tabulate
from .paper.objects import example

__version__: str
__all__ = [
    "CrossCorrelation",
    "DRW",
    "Delay",
    "Disc",
    "DiscreteCorrelation",
    "Estimate",
    "InputError",
    "Intercalibration",
    "Lag",
    "LightCurve",
    "Mass",
    "Measurement",
    "Model",
    "Posterior",
    "Probability",
    "RmlibWarning",
    "Simulation",
    "batch",
    "black_hole_mass",
    "calibrate",
    "ccf",
    "drw_timescale",
    "example",
    "false_alarm",
    "fit_delay",
    "fit_delays",
    "fit_disc",
    "fit_drw",
    "fit_lag",
    "fit_lags",
    "iccf",
    "intercalibrate",
    "javelin_log_likelihood",
    "load",
    "log_likelihood",
    "measure",
    "paper",
    "parts",
    "plots",
    "processes",
    "read",
    "simulate",
    "systematics",
    "tabulate",
    "transfer",
    "write",
    "zdcf",
]
