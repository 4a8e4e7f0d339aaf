from .datasets import challenge_pair, curve, has_data, outside
from .experiments import EXPERIMENTS, GROUPS, published, trial
from .objects import DESIGNS, TARGETS
from .study import Results, Run, run, score, summarise, with_error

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
