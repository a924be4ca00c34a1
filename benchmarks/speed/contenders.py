"""Test 1 from arrays to vertex values, by fastvem or by a peer, in a process that does nothing else."""

import json
import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple
from multiprocessing import get_context
from pathlib import Path
from subprocess import PIPE, Popen
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import psutil

Arrays = tuple[Any, Any, Any]  # points, connectivity, offsets

FENICSX = os.environ.get("FASTVEM_FENICSX")  # the folder of a conda environment with fenics-dolfinx and MPI

# What the child holds between calls.
_state: dict[str, Any] = {}


def _tolerance(contender: str, order: int) -> float:
    """About the largest at which a peer's iteration keeps its errors to two digits, or 0 for a direct solver."""
    return {1: 1e-6, 2: 1e-8, 3: 1e-9}.get(order, 1e-13) if contender.endswith("minres") else 0


def _fastvem(arrays: Arrays, order: int, solver: str) -> Callable[[], Any]:
    import fastvem as fv

    from ..flows import TEST_1

    def run() -> Any:
        start = time.perf_counter()
        mesh = fv.Mesh.from_offsets(*arrays)
        meshed = time.perf_counter()
        flow = fv.Stokes(mesh, order=order, body_force=TEST_1.force).solve(solver)
        return {"mesh": meshed - start, **flow.report.seconds}, lambda: astuple(flow.errors(TEST_1))

    return run


def _ngsolve(arrays: Arrays, order: int, contender: str) -> Callable[[], Any]:
    from ..peers import ngsolve_stokes as peer

    points, triangles = arrays[0], arrays[1].reshape(-1, 3)
    edges = peer.outline(points, triangles)

    def run() -> Any:
        solution = peer.solve(points, triangles, edges, order, os.cpu_count() or 1, _tolerance(contender, order))
        return {}, lambda: peer.errors(solution, order)

    return run


def _skfem(arrays: Arrays, order: int, _: str) -> Callable[[], Any]:
    from ..flows import TEST_1
    from ..peers import skfem_stokes as peer

    def run() -> Any:
        system = peer.assemble(arrays[0], arrays[1].reshape(-1, 3), TEST_1)
        values = peer.solve(system, TEST_1)
        return {}, lambda: peer.errors(system, values, TEST_1)

    return run


def peak_memory() -> float:
    """In GB. On Linux, getrusage would count what the parent held when it started this process."""
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024e-9
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset * 1e-9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1e-9


def flattened(points: Any, cells: Any) -> Arrays:
    return points, cells.ravel(), np.arange(len(cells) + 1) * cells.shape[1]


def _prepare(contender: str, arrays: Arrays, order: int) -> None:
    """Import and compile, on a small mesh that has nothing in common with the timed one."""
    from ..workloads import graded

    make = {"ngsolve": _ngsolve, "skfem": _skfem}.get(contender.partition("-")[0], _fastvem)
    make(flattened(*graded(60, seed=1)), min(order, 2), "multigrid" if contender == "fastest" else contender)()
    _state["run"] = make(arrays, order, contender)


def _run() -> None:
    _state["phases"], _state["errors"] = _state["run"]()


def _findings(with_errors: bool) -> dict[str, Any]:
    return {"memory": peak_memory(), "phases": _state["phases"], "errors": _state["errors"]() if with_errors else None}


def _race_fenicsx(benchmark: Any, contender: str, arrays: Arrays, order: int, with_errors: bool) -> dict[str, Any]:
    from ..workloads import graded

    script, cores = Path(__file__).parents[1] / "peers" / "fenicsx_stokes.py", str(os.cpu_count() or 1)
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PATH": f"{FENICSX}/bin:{os.environ['PATH']}", "PYTHONPATH": ""}
    with TemporaryDirectory() as folder:
        np.savez(small := f"{folder}/small.npz", *flattened(*graded(20, seed=1)))
        np.savez(timed := f"{folder}/timed.npz", *arrays)
        command = [
            "mpiexec",
            "-n",
            cores,
            "python",
            script,
            small,
            timed,
            str(order),
            str(_tolerance(contender, order)),
        ]
        with Popen(command, stdin=PIPE, stdout=PIPE, text=True, env=environment) as child:

            def ask(line: str) -> Any:
                print(line, file=child.stdin, flush=True)
                return json.loads(child.stdout.readline())

            assert json.loads(child.stdout.readline()) == "ready"
            benchmark.pedantic(ask, ("solve",), rounds=1)
            findings = ask("errors" if with_errors else "memory")
            child.communicate("end\n")
    return findings


def race(benchmark: Any, contender: str, arrays: Arrays, order: int, with_errors: bool = False) -> dict[str, Any]:
    """Time one run in a new process. `contender` is one of fastvem's solvers, or a peer with "-minres" or without."""
    if contender.startswith("fenicsx"):
        findings = _race_fenicsx(benchmark, contender, arrays, order, with_errors)
    else:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as child:
            child.submit(_prepare, contender, arrays, order).result()
            benchmark.pedantic(lambda: child.submit(_run).result(), rounds=1)
            findings = child.submit(_findings, with_errors).result()
    benchmark.extra_info.update(findings, cells=len(arrays[2]) - 1)
    return findings
