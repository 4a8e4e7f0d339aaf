"""A false-alarm probability, with its Monte Carlo error."""

import math

DETECTION = 0.05
FLOOR = 0.001


class Probability(float):
    """What :func:`false_alarm` returns: a number, which also knows how far a new seed may move it.

    Attributes:
        error: Its Monte Carlo error.
    """

    error: float

    def __new__(cls, value: float, error: float = math.nan) -> "Probability":
        found = super().__new__(cls, value)
        found.error = float(error)
        return found

    @property
    def close_call(self) -> bool:
        """Whether it lies within two errors of 0.05, so that another seed may cross that."""
        return abs(self - DETECTION) < 2 * self.error

    @property
    def text(self) -> str:
        """The probability in words, with its error."""
        if self <= FLOOR:
            return f"{FLOOR} or less"
        places = 3 if self < 0.1 else 2
        return f"{self:.{places}f}" + (f" ± {self.error:.{places}f}" if self.error > 0 else "")
