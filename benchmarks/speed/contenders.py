"""Test 1 from arrays to vertex values, by fastvem or by a peer, in a process that does nothing else."""

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import psutil

Arrays = tuple[Any, Any, Any]  # points, connectivity, offsets

# What the child holds between calls.
_state: dict[str, Any] = {}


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


def _ngsolve(arrays: Arrays, order: int, _: str) -> Callable[[], Any]:
    from ..peers import ngsolve_stokes as peer

    points, triangles = arrays[0], arrays[1].reshape(-1, 3)
    edges = peer.outline(points, triangles)

    def run() -> Any:
        solution = peer.solve(points, triangles, edges, order, os.cpu_count() or 1)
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


def _prepare(contender: str, arrays: Arrays, order: int) -> float:
    """Import and compile, on a small mesh that has nothing in common with the timed one."""
    from ..workloads import graded

    make = {"ngsolve": _ngsolve, "skfem": _skfem}.get(contender, _fastvem)
    make(flattened(*graded(60, seed=1)), min(order, 2), contender)()
    _state["run"] = make(arrays, order, contender)
    return psutil.Process().memory_info().rss * 1e-9


def _run() -> None:
    _state["phases"], _state["errors"] = _state["run"]()


def _findings(with_errors: bool) -> dict[str, Any]:
    return {"memory": peak_memory(), "phases": _state["phases"], "errors": _state["errors"]() if with_errors else None}


def race(benchmark: Any, contender: str, arrays: Arrays, order: int, with_errors: bool = False) -> dict[str, Any]:
    """Time one run in a new process. `contender` is "ngsolve", "skfem", or one of fastvem's solvers."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as child:
        idle = child.submit(_prepare, contender, arrays, order).result()
        benchmark.pedantic(lambda: child.submit(_run).result(), rounds=1)
        findings = child.submit(_findings, with_errors).result()
    benchmark.extra_info.update(findings, idle_memory=idle, cells=len(arrays[2]) - 1)
    return findings
