from ._datasets import curve, has_data
from ._objects import DESIGNS, TARGETS
from ._outside import challenge_pair, outside
from ._reproduce import trial
from ._results import Results, score, summarise, with_error
from ._run import Run, run
from ._table import EXPERIMENTS, GROUPS, published

__all__ = [
    "DESIGNS",
    "EXPERIMENTS",
    "GROUPS",
    "TARGETS",
    "Results",
    "Run",
    "challenge_pair",
    "curve",
    "has_data",
    "outside",
    "published",
    "run",
    "score",
    "summarise",
    "trial",
    "with_error",
]
