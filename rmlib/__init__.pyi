from . import paper, parts, plots, processes, systematics, transfer
from ._basics.estimate import Estimate
from ._calibrate import calibrate
from ._cleaning.intercalibration import intercalibrate
from ._correlation.iccf import ccf, iccf
from ._correlation.zdcf import DiscreteCorrelation, zdcf
from ._curves.lightcurve import LightCurve
from ._fitting.delay import fit_delay, fit_delays
from ._fitting.disc import fit_disc
from ._fitting.fit import fit_lag
from ._fitting.joint import fit_lags
from ._fitting.log_likelihood import log_likelihood
from ._io.reader import read
from ._io.writer import write
from ._measure import measure
from ._model.drw import DRW, drw_timescale, fit_drw
from ._model.model import Model
from ._problems import InputError, RmlibWarning
from ._results.correlation import CrossCorrelation
from ._results.delay import Delay
from ._results.disc import Disc
from ._results.intercalibration import Intercalibration
from ._results.loading import load
from ._results.mass import Mass, black_hole_mass
from ._results.measurement import Measurement
from ._results.posterior import Posterior
from ._results.probability import Probability
from ._running.batch import batch
from ._significance.false_alarm import false_alarm
from ._simulation.scenario import Simulation
from ._simulation.simulate import simulate
from ._tables.tabulate import tabulate
from .paper._example import example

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
