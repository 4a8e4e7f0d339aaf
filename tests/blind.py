"""A pytest plugin that breaks the likelihood on purpose: `make blind`.

The likelihood returns zero, so every fit gives back its prior. A test that reached the likelihood
must then fail, and the run reports those that did not. A test that fits something only to check
what surrounds the fit, such as a file or a message, says so with `@pytest.mark.plumbing`.
"""

import numpy as np
import pytest

from rmlib.core.likelihood import Likelihood
from rmlib.echo.covariance import Semiseparable

calls = []


def no_values(self, points):
    calls.append(len(points))
    return np.zeros(len(points))


def no_products(self, points, data, shared):
    """What the false-alarm probability uses in place of the likelihood's values."""
    calls.append(len(points))
    return np.ones((data.shape[1], 1 + shared, len(points))), np.zeros(len(points))


def pytest_configure():
    Likelihood._values = no_values
    Semiseparable.products = no_products


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if not item.get_closest_marker("plumbing")]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol():
    calls.clear()
    return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    shares_a_fit = any(name.endswith("_fit") for name in item.fixturenames)
    if call.when != "call" or not (calls or shares_a_fit):
        return report
    if report.passed:
        report.outcome = "failed"
        report.longrepr = "This test passes although the data are ignored."
    elif report.failed:
        report.outcome = "passed"
    return report
