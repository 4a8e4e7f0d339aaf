"""What a result takes from the posteriors that it is made of."""

from typing import Any

from numpy.typing import ArrayLike

from .._basics import Seed
from .._model import Model, Prediction
from .posterior import predict_together
from .result import Result


class Composite(Result):
    _fits: Any  # the posteriors of its lines or bands, which share their continuum

    @property
    def model(self) -> Model | None:
        """The :class:`Model` behind its lags."""
        return self._fits[0].model

    @property
    def seed(self) -> int | None:
        """As for a :class:`Posterior`."""
        return self._fits[0].seed

    def predict(
        self, time: ArrayLike | None = None, *, draws: int = 40, seed: Seed = 0
    ) -> Prediction:
        """As :meth:`Posterior.predict`, for all its ``curves``.

        Args:
            time: Days on the continuum's axis; by default, 1,500 that span the curves.
            draws: How many, each from another sample of the parameters.
            seed: Makes the result repeatable.

        Returns:
            The ``time``, and the ``signal`` and ``background``, of shape (draws, curves, times).
        """
        return predict_together(self._fits, time, draws, seed)
