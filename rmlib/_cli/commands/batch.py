"""rmlib batch"""

from argparse import Namespace

from ..._io import KEYWORDS
from ..._problems import InputError
from ..._results import DETECTION
from ..._running.batch import batch
from ..._running.summary import Q_LEVEL
from .inputs import keywords

_PASSED = (
    *("bands", "catalogue"),
    *("lags", "step", "draws", "min_r", "detrend", "keep_outliers", "quick", "seed"),
    *("report", "overwrite", "jobs", "scheduler"),
    *KEYWORDS,
)


def run(options: Namespace) -> None:
    table = batch(options.objects, options.out, progress=True, **keywords(options, *_PASSED))
    counts = table.attrs
    if not counts["measured"]:
        raise InputError(f"every object failed. First: {counts['first_failure']}")
    print("{measured:,} objects measured and {failed:,} failed, in".format_map(counts), options.out)
    if counts["failed"]:
        print("The error column gives each reason.")
    if counts["rows_left_out"]:
        print("{rows_left_out:,} rows are in other bands, or name no object.".format_map(counts))
    detected = (table.detected == 1).sum()
    print(f"{detected:,} are detected, with a false-alarm probability under {DETECTION}.")
    print(f"{(table.q_value < Q_LEVEL).sum():,} pass the survey's cut, with q under {Q_LEVEL}.")
