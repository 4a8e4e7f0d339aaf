import numpy as np

from rmlib.fast.lanes import LANES, cos_sin, exp, get, kernel, put


@kernel
def series(table):
    for row in range(len(table)):
        x = get(table, row, 0)
        cos, sin = cos_sin(x)
        put(table, row, 1, exp(x))
        put(table, row, 2, cos)
        put(table, row, 3, sin)


def test_the_series_match_numpy():
    x = np.random.default_rng(0).uniform(-60, 60, (200, LANES))
    table = np.tile(x, 4)
    series(table)
    _, exponential, cos, sin = np.hsplit(table, 4)
    np.testing.assert_allclose(exponential, np.exp(x), rtol=1e-12)
    np.testing.assert_allclose([cos, sin], [np.cos(x), np.sin(x)], atol=1e-12)
