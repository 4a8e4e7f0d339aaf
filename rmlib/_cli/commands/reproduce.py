"""rmlib reproduce"""

import sys
from argparse import Namespace
from pathlib import Path

from ..._trials.statistics import KEYS, STATISTICS
from ...paper import _datasets as datasets
from ...paper import _reproduce as runner
from ...paper import _table as paper
from ..text import statistics_table


def run(options: Namespace) -> None:
    if options.list:
        for group, members in paper.GROUPS.items():
            print(f"{group}:", *(f"  {e.name:37} {e.title}" for e in members), sep="\n")
        return
    experiments = paper.select(options.experiments)
    profile = runner.PROFILES[options.profile]
    if options.realizations is not None:
        profile = profile._replace(realizations=options.realizations)
    stand_in = not datasets.has_data()
    name = options.profile
    if stand_in:
        name += "-stand-in"
        print(datasets.STAND_IN, "`rmlib data download` fetches them.", file=sys.stderr)
    folder = options.out or Path("rmlib-results", name)
    summary = runner.reproduce(
        experiments,
        folder,
        profile,
        stand_in=stand_in,
        seed=runner.SEED if options.seed is None else options.seed,
        overwrite=options.overwrite,
        jobs=options.jobs,
        scheduler=options.scheduler,
        progress=True,
    )
    shown = summary[summary.experiment.isin([e.name for e in experiments])]
    shown = shown.sort_values(KEYS[:2], kind="stable")
    table = statistics_table(shown)
    theirs = shown[KEYS].merge(paper.published(), how="left")[STATISTICS[:4]]
    if not stand_in and theirs.notna().any(axis=None):
        table["published (bias to eta)"] = [
            " ".join(f"{v:.3f}" for v in row.dropna()) for _, row in theirs.iterrows()
        ]
    print(table.to_string(index=False))
    if stand_in:
        print(datasets.STAND_IN)
    print(f"{summary.attrs['added']:,} new rows in {summary.attrs['seconds']:.0f} s, in {folder}")
