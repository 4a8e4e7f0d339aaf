import numpy as np
from scipy import stats

import rmlib
from rmlib.echo.cautions import misfits

NIGHTS = np.arange(150.0)


def test_white_residuals_seldom_raise_the_warning_and_others_do():
    rng = np.random.default_rng(0)
    curves = [rmlib.LightCurve(NIGHTS, NIGHTS, 1, name=name) for name in "cl"]

    def said(first, second):
        return "; ".join(misfits(curves, [first, second]))

    assert np.mean([bool(said(*rng.normal(size=(2, 150)))) for _ in range(1000)]) < 0.05
    a, b = rng.normal(size=(2, 150))
    assert said(a, 1.5 * b) == "those of l are too large"
    assert said(np.convolve(a, [0.7, 0.7], "same"), b) == "those of c are correlated in time"
    assert "on the same nights" in said(a, 0.7 * (a + b))


def test_white_residuals_are_called_correlated_once_in_two_hundred():
    """With so few points, any correlation that is unlikely is also large enough to matter."""
    rng = np.random.default_rng(0)
    curves = [rmlib.LightCurve(NIGHTS + n / 2, NIGHTS, 1) for n in (0, 1)]
    said = [text for _ in range(4000) for text in misfits(curves, rng.normal(size=(2, 150)))]
    count = sum("correlated in time" in text for text in said)
    assert stats.binomtest(count, 8000, 0.005).pvalue > 0.001
