"""Whole solves of Test 1, from arrays to vertex values. Contenders take turns, each in a process of its own."""

from functools import lru_cache
from math import isqrt
from timeit import timeit

import pytest

import fastvem as fv
from fastvem.solvers import mkl

from ..flows import TEST_1
from ..workloads import WORKLOADS, uniform
from .contenders import FENICSX, flattened, race
from .families import FAMILIES, arrays_of

SOLVERS = ["pardiso"] * bool(mkl.load()[0]) + ["multifrontal", "multigrid"]
PEERS = ["ngsolve", "fenicsx", "fenicsx-minres", "ngsolve-minres", "skfem"]
TURNS = range(3)


@lru_cache(maxsize=1)
def workload(name, tiny):
    return flattened(*(uniform(8) if tiny else WORKLOADS[name][1]()))


@pytest.mark.parametrize("contender", ["fastest", "auto", *PEERS])
@pytest.mark.parametrize("turn", TURNS)
@pytest.mark.parametrize("name", WORKLOADS)
def test_workload(benchmark, request, name, turn, contender):
    if contender.startswith("fenicsx") and not FENICSX:
        pytest.skip("FASTVEM_FENICSX does not name an environment with FEniCSx")
    if contender == "skfem" and (name != "W1" or turn):
        pytest.skip("scikit-fem is timed once, on W1")
    is_slow = contender.endswith("minres") and (name, contender) != ("W1", "fenicsx-minres")
    if (is_slow or (name, contender) == ("W1", "fenicsx")) and (turn or not request.config.getoption("--all-peers")):
        pytest.skip("this peer's other solver is far faster here; --all-peers times it once")
    race(benchmark, contender, workload(name, request.config.getoption("--tiny")), WORKLOADS[name][0], turn == 0)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("turn", range(2))
@pytest.mark.parametrize("name", WORKLOADS)
def test_threads(benchmark, request, monkeypatch, name, turn, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", str(threads))
    race(benchmark, "fastest", workload(name, request.config.getoption("--tiny")), WORKLOADS[name][0])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("cells", [10_000, 100_000, 1_000_000, 3_000_000, 10_000_000])
@pytest.mark.parametrize("turn", range(2))
def test_growth(benchmark, scaled, turn, cells, solver):
    if solver != "multigrid" and (turn or cells > 1_000_000):
        pytest.skip("the direct solvers are timed once, up to a million cells")
    race(benchmark, solver, flattened(*uniform(isqrt(scaled(cells) // 2))), 1)


def test_hexagons(benchmark, scaled):
    race(benchmark, "multigrid", arrays_of(FAMILIES["hexagons"](scaled(1_000_000))), 1)


@pytest.mark.parametrize("name", WORKLOADS)
def test_first_question(benchmark, request, tmp_path, name):
    """What follows a solve: the first probe rebuilds every cell, and `write` adds the estimate and the file."""
    mesh = fv.Mesh.from_offsets(*workload(name, request.config.getoption("--tiny")))
    seconds = benchmark.extra_info["steps"] = {}

    def ask(cells):
        flow = fv.Stokes(cells, order=WORKLOADS[name][0], body_force=TEST_1.force).solve("fastest")
        seconds["assembly"] = flow.report.seconds["assembly"]
        steps = {
            "first probe": lambda: flow.velocity_at(0.3, 0.4),
            "then the estimate": flow.estimate,
            "then a VTU file": lambda: flow.write(tmp_path / "flow.vtu"),
        }
        seconds.update((step, timeit(work, number=1)) for step, work in steps.items())

    ask(fv.generate.triangles(4))
    benchmark.pedantic(ask, (mesh,), rounds=1)
