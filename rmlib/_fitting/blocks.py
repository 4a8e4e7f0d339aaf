"""Which of a joint fit's parameters are proposed together."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._basics import Array
from .._model import DiscPrior, JointPrior, engine_of, shape_of, values_of
from .._sampling import Block

_LONGEST_WAIT = 4  # sweeps
_NOISE_WAIT = 3  # sweeps, between moves of a line's background and errors
_NUDGE = 1e-4  # in z
_BULK = 2, 98  # percentiles, beyond which a walker says nothing of the other lines
_SHRINKAGE = 0.05  # of the variances, added to them since few samples give the covariances


class _Tie(NamedTuple):
    """One measure of every line's echo, its delay or its gain, and how the lines share its error.

    Attributes:
        columns: Each line's coordinate that moves it ...
        slopes: ... at this rate.
        limits: Its usual range, for each line.
        precision: The inverse of its covariance between the lines.
    """

    columns: list[int]
    slopes: Array
    limits: Array
    precision: Array

    def common(self, measured: Array) -> Array:
        """What all the lines share: their mean by generalised least squares."""
        return np.clip(measured, *self.limits) @ self.precision.sum(axis=0) / self.precision.sum()

    def expected(self, measured: Array, n: int) -> Array:
        """Line n's coordinate as the others predict it, but for a constant."""
        regression = -self.precision[n] / self.precision[n, n]
        regression[n] = 0
        return np.clip(measured, *self.limits) @ regression / self.slopes[n]


class _Echoes:
    """Blocks that allow for what ties the lines together, judged from the samples ``seen``.

    The lines fix one another's delays and gains better than the continuum fixes any. So what they
    share drifts slowly if each moves alone, and a short chain is biased and too narrow. One block
    therefore moves them all at once, and each line's is proposed relative to the others.
    """

    def __init__(self, prior: JointPrior, seen: Array) -> None:
        self._prior = prior
        p = values_of(prior.points(seen).ravel())
        size = np.median(np.abs(p["lag"]) + np.abs(p["lag"] - prior.model.response.start(p)))
        self._frequency = 1 / size
        measured = self._measured(seen)
        self._ties = {}
        for name, values in measured.items():
            if columns := prior.where(name):
                nudged = seen.copy()
                nudged[:, columns] += _NUDGE
                slopes = np.median(self._measured(nudged)[name] - values, axis=0) / _NUDGE
                limits = np.percentile(values, _BULK, axis=0).astype(float)
                spread = np.cov(np.clip(values, *limits).T)
                precision = np.linalg.pinv(spread + _SHRINKAGE * np.diag(np.diag(spread)))
                self._ties[name] = _Tie(columns, slopes, limits, precision)

    def _measured(self, z: Array) -> dict[str, Array]:
        """Each line's delay and ln gain, by the parameter that moves it.

        They are those of a slow sine wave. Unlike the lag and the scale, the data fix them
        whatever the response's shape.
        """
        response = self._prior.model.response
        p = values_of(self._prior.points(z).ravel())
        gain = response.laplace(p, np.full(len(p["lag"]), 1j * self._frequency))
        delay = response.start(p) - np.angle(gain) / self._frequency
        log_gain = np.log(np.abs(gain * p["scale"]))
        return {"lag": delay.reshape(len(z), -1), "scale": log_gain.reshape(len(z), -1)}

    def together(self) -> Block:
        """Every line's delay moves by as many days, and its gain by the same factor."""

        def measure(z: Array) -> Array:
            measured = self._measured(z)
            return np.column_stack([tie.common(measured[name]) for name, tie in self._ties.items()])

        ties = self._ties.values()
        columns = np.concatenate([tie.columns for tie in ties])
        directions = block_diag(*(1 / tie.slopes for tie in ties))
        return Block(columns, spare=True, measure=measure, directions=directions)

    def line(self, n: int, columns: np.ndarray) -> Block:
        """These coordinates of line n, less what the other lines predict of them."""

        def measure(z: Array) -> Array:
            measured = self._measured(z)
            relative = z.copy()
            for name, tie in self._ties.items():
                relative[:, tie.columns[n]] -= tie.expected(measured[name], n)
            return relative[:, columns]

        return Block(columns, measure=measure, directions=np.eye(len(columns)))


def blocks_of(prior: JointPrior, seen: Array) -> list[Block]:
    """The lags, the continuum, what the lines share, and then each line.

    Every block costs a likelihood of all the lines. The continuum's is accepted far more often
    than a line's, so with many lines it can wait. So can a line's background and errors.
    """
    model = prior.model
    first, *others = (np.array(columns) for columns in prior.responses())
    wait = min(1 + len(prior.own) // 3, _LONGEST_WAIT)
    blocks = [Block(first, spare=True), *map(Block, others)]
    blocks.append(Block(np.array(prior.where(*model._shared)), wait))
    own = [np.array(columns) for columns in prior.own]
    # A top-hat has few parameters, and a disc's bands have one response. Plain blocks serve those.
    if not engine_of(model).is_celerite or isinstance(prior, DiscPrior):
        blocks.append(Block(np.array(prior.where("sigma", "scale", "leak")), spare=True))
        blocks += map(Block, own)
    else:
        echoes = _Echoes(prior, seen)
        blocks.append(echoes.together())
        for n, columns in enumerate(own):
            response = np.isin(columns, prior.where("scale", *shape_of(model)))
            blocks += [echoes.line(n, columns[response]), Block(columns[~response], _NOISE_WAIT)]
    return [block for block in blocks if block.columns.size]
