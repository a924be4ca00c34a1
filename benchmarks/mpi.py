"""Time, memory and iterations under MPI. `python -m benchmarks.mpi` writes the tables of docs/mpi.md."""

import json
import os
import re
import subprocess
import sys
import time
from typing import Any

from .pages import DOCS, markdown, replace_block

# Open MPI declines to run as root, as in a container, unless it is told to.
_PERMISSIONS = ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM")


def documented_options() -> str:
    """The iterative route, from the manual itself, so that what it says is what is tested."""
    text = (DOCS / "mpi.md").read_text(encoding="utf-8")
    return " ".join(re.findall(r'export PETSC_OPTIONS="(.*?)"', text, re.DOTALL)[0].replace("\\", "").split())


def mpirun(ranks: int, *arguments: Any, **environment: str) -> "subprocess.CompletedProcess[str]":
    """Run Python on this machine."""
    command = ["mpirun", "--oversubscribe", "--timeout", "600", "-n", str(ranks), sys.executable, *map(str, arguments)]
    environment = {**os.environ, **dict.fromkeys(_PERMISSIONS, "1"), **environment}
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, (str(DOCS.parent), os.environ.get("PYTHONPATH"))))
    return subprocess.run(command, env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL)


def _on_each_rank(family: str, cells: int, order: int) -> None:
    from mpi4py import MPI

    import fastvem as fv

    from .flows import TEST_1
    from .speed.contenders import peak_memory
    from .speed.families import FAMILIES

    for size in (50, cells):  # The first compiles.
        problem = fv.Stokes(FAMILIES[family](size), order=order, body_force=TEST_1.force)
        MPI.COMM_WORLD.Barrier()
        start = time.perf_counter()
        report = problem.solve("petsc").report
    ranks = MPI.COMM_WORLD.gather((time.perf_counter() - start, peak_memory()))
    if ranks:
        print(json.dumps({"ranks": ranks, "iterations": report.iterations, "unknowns": report.unknowns}))


def _measure(ranks: int, options: str, *problem: Any) -> dict[str, Any]:
    done = mpirun(ranks, "-m", "benchmarks.mpi", *problem, PETSC_OPTIONS=options)
    if done.returncode:
        raise SystemExit(done.stderr)
    print(ranks, *problem, done.stdout, end="")
    return json.loads(done.stdout)


def main() -> None:
    rows = []
    for route, options in (("MUMPS", ""), ("iterative", documented_options())):
        for ranks in (1, 2):
            seconds, memory = zip(*_measure(ranks, options, "triangles", 500_000, 1)["ranks"], strict=True)
            rows.append((route, ranks, ", ".join(f"{t:.1f}" for t in seconds), ", ".join(f"{m:.2f}" for m in memory)))
    replace_block("mpi.md", "ranks", markdown(("route", "ranks", "seconds of each", "peak GB of each"), rows))

    rows = []
    for family, order, least in (
        ("triangles", 1, 3200),
        ("hexagons", 1, 1000),
        ("triangles", 2, 800),
    ):
        sizes = [least * 10**power for power in range(3)]
        counts = [_measure(2, documented_options(), family, cells, order)["iterations"] for cells in sizes]
        rows.append((family, order, f"{least:,}", *counts, f"{counts[-1] / counts[0]:.2f}"))
    heading = "mesh", "order", "cells", "iterations", "at 10 × the cells", "at 100 ×", "growth"
    replace_block("mpi.md", "iterations", markdown(heading, rows))


if __name__ == "__main__":
    _on_each_rank(sys.argv[1], *map(int, sys.argv[2:])) if sys.argv[1:] else main()
