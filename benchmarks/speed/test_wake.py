"""The cylinder with inertia, from its outline to the forces: the steady 2D-1, and W6, which is 2D-3 in time."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from .. import wake

# Each code's order and cell sizes, and then NGSolve's step: the quickest of those tried that are accurate enough.
STEADY = {"ngsolve": (7, 0.03, 0.2), "fastvem": (5, 0.023, 0.25)}
UNSTEADY = {"ngsolve": (7, 0.045, 0.13, wake.EVERY / 48), "fastvem": (*wake.UNSTEADY_MESH, None)}
ACCURACY = {"2D-1": (1e-6, 1e-4), "W6": (1e-3, 2e-2)}


def errors_by(name, contender, end):
    """The relative errors of the drag and the lift, and the seconds of fastvem's phases."""
    threads = os.cpu_count() or 1
    if contender == "ngsolve":
        from ..peers import ngsolve_wake

        if name == "2D-1":
            return ngsolve_wake.steady(*STEADY[contender], threads) / wake.STEADY_FORCE - 1, {}
        forces = ngsolve_wake.unsteady(*UNSTEADY[contender], wake.EVERY, end, threads)
        return wake.largest(forces) / wake.LARGEST_FORCE - 1, {}
    if name == "2D-1":
        flow = wake.problem(*STEADY["fastvem"], 0.3).solve(contender)
        return flow.force("post") / wake.STEADY_FORCE - 1, flow.report.seconds
    (*mesh, step), forces, asking = UNSTEADY["fastvem"], [], 0.0
    for flow in wake.problem(*mesh, wake.rising_and_falling).evolve(end, step, wake.EVERY, solver=contender):
        start = time.perf_counter()
        forces.append(flow.force("post"))
        asking += time.perf_counter() - start
    return wake.largest(np.array(forces)) / wake.LARGEST_FORCE - 1, flow.report.seconds | {"forces": asking}


@pytest.mark.parametrize("contender", ["ngsolve", "auto", "fastest"])
@pytest.mark.parametrize("name", ACCURACY)
def test_wake(benchmark, request, name, contender):
    is_tiny = request.config.getoption("--tiny")
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as child:
        child.submit(errors_by, name, contender, 0.1).result()  # to import and compile
        errors, phases = benchmark.pedantic(
            lambda: child.submit(errors_by, name, contender, 0.1 if is_tiny else 8).result(),
            rounds=5 if name == "2D-1" else 1,
        )
    benchmark.extra_info.update(errors=errors.tolist(), phases=phases)
    assert is_tiny or (np.abs(errors) <= ACCURACY[name]).all()
