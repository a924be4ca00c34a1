import math

import pytest


def pytest_addoption(parser):
    parser.addoption("--tiny", action="store_true", help="a thousandth of the cells, only to see that all still runs")
    parser.addoption("--all-peers", action="store_true", help="also the peers' solvers that are known to lose")


@pytest.fixture
def scaled(request):
    """From a benchmark's count of cells to the count for this run."""
    return lambda cells: max(cells // 1000, 12) if request.config.getoption("--tiny") else cells


@pytest.fixture
def side(scaled):
    """The side of a square grid with about that many cells."""
    return lambda cells: math.isqrt(scaled(cells))
