"""An experiment, and one realization of it."""

import math
import time
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._basics import generator
from .._problems import collecting
from .._simulation.campaign import Campaign
from .._simulation.scenario import Scenario, Simulation
from .methods import Method


@dataclass(frozen=True)
class Experiment:
    """How to make pairs for some objects, and the methods to try on them.

    Attributes:
        name: Its key in tables and on the command line.
        title: Its name in the book.
        scenarios: The scenario of each object.
        methods: What measures each pair.
        changes: For each object, the fields of its campaign that differ here.
        pairs: Another experiment whose random numbers, and so whose pairs, this one shares.
        most: A cap on the realizations of a costly side test.
    """

    name: str
    title: str
    scenarios: Mapping[str, Scenario]
    methods: tuple[Method, ...]
    changes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    pairs: str | None = None
    most: int | None = None

    def trial(self, campaign: Campaign, seed: int) -> "Trial":
        changed = replace(campaign, **self.changes.get(campaign.name, {}))
        return Trial(self.pairs or self.name, self.scenarios[campaign.name], changed, seed)


class Trial(NamedTuple):
    """An experiment on one object: all that a worker needs to make any of its realizations."""

    key: str
    scenario: Scenario
    campaign: Campaign
    seed: int

    def _rng(self, realization: int, purpose: str) -> np.random.Generator:
        """A stream of its own, so that no result depends on order or on the number of workers."""
        names = (zlib.crc32(name.encode()) for name in (self.key, self.campaign.name, purpose))
        return generator(np.random.SeedSequence(self.seed, spawn_key=(*names, realization)))

    def pair(self, realization: int) -> Simulation:
        """Simulate one of the study's own pairs."""
        return self.scenario.simulate(self.campaign, self._rng(realization, "pair"))

    def row(self, method: Method, realization: int) -> list[Any]:
        """Measure one realization. A failure gives a row too, which holds the reason."""
        began = time.thread_time()
        lag = math.nan
        values = [math.nan] * len(method.columns)
        with collecting() as caught:
            try:
                pair = self.pair(realization)
                lag = pair.lag
                values = method(pair, self.campaign, self._rng(realization, method.name))
                notes = [note.text.partition(":")[0] for note in caught]  # without the details
            except Exception as problem:
                notes = [f"{type(problem).__name__}: {problem}"]
        numbers = [round(value, 4) for value in (lag, *values)]
        milliseconds = round(1000 * (time.thread_time() - began))
        return [
            self.campaign.name,
            realization,
            *numbers,
            milliseconds,
            "; ".join(dict.fromkeys(notes)),
        ]


def columns(method: Method) -> list[str]:
    """The names of the values in ``Trial.row``."""
    return ["object", "realization", "true_lag", *method.columns, "cpu_ms", "note"]
