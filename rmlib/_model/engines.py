"""What depends on which of the two kernels computes a model's likelihood."""

from .._basics import Array
from .._curves import LightCurve
from .._problems import InputError
from .model import Model
from .responses import TopHat
from .windows import open_windows

MAX_WINDOWS = 1000
_USUAL_WINDOWS = 128  # line epochs in a top-hat of the default widths, beyond which it turns slow


class Engine:
    """celerite's recursion, which serves every response that is a sum of exponentials.

    Attributes:
        is_celerite: Whether celerite2 can compute the same model.
        samples: The effective samples that a fit gives by default.
        costly: The parameters whose large values are slow to evaluate.
    """

    is_celerite = True
    samples = 300
    costly: tuple[str, ...] = ()

    def widest(self, line: LightCurve, wanted: float) -> float:
        """The greatest width to allow by default, in days."""
        return wanted

    def check(self, time: Array, widest: float, reach: float, shortest_tau: float) -> None:
        """Refuse what it could not compute at these line epochs, in fair time and precision."""


class Windows(Engine):
    """The Kalman filter of ``windows.py``, for JAVELIN's top-hat."""

    is_celerite = False
    samples = 1000  # Its chains mix fast.
    costly = ("width",)

    def widest(self, line: LightCurve, wanted: float) -> float:
        while wanted > 4 * line.cadence and open_windows(line.time, wanted) > _USUAL_WINDOWS:
            wanted *= 0.9
        return wanted

    def check(self, time: Array, widest: float, reach: float, shortest_tau: float) -> None:
        count = open_windows(time, widest) if time.size > MAX_WINDOWS else 0
        if count > MAX_WINDOWS:
            raise InputError(
                f"a width of {widest:.4g} d covers {count:,} line epochs, over the limit of "
                f"{MAX_WINDOWS:,}; bin the line or give a smaller width"
            )
        least = 1e-4 * (widest + reach)
        if shortest_tau < least:
            raise InputError(
                f"tau is {shortest_tau:g} d, which is white noise; give over {least:g}"
            )


def engine_of(model: Model) -> Engine:
    return Windows() if isinstance(model.response, TopHat) else Engine()
