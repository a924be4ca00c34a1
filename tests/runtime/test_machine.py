"""Threads, forks, memory, interruptions and caches: what goes wrong round a solve rather than in it."""

import gc
import shutil
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest

import fastvem as fv
import fastvem_kernels
from fastvem.runtime import cgroups, memory
from fastvem.solvers import BACK_ENDS, multifrontal
from support import SOLVERS, errors_of, in_new_python, polynomial_flow

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs fork or Linux's limits")


@pytest.fixture
def interruptible():
    """A job that a shell starts in the background inherits an ignored SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("solver", SOLVERS)
def test_solves_in_several_threads(solver):
    mesh = fv.generate.hexagons(18)
    with ThreadPoolExecutor(4) as pool:
        errors = pool.map(lambda k: errors_of(polynomial_flow(k), mesh, solver, order=k), [1, 2, 3] * 3)
        assert np.max(list(errors)) < (1e-8 if solver == "multigrid" else 1e-9)  # An iteration promises no more.


@pytest.mark.parametrize("solver", SOLVERS)
def test_threads_share_one_factorisation(solver):
    problem = fv.Stokes(fv.generate.hexagons(25), order=2, boundary={"left": fv.Pressure(0), "right": fv.Pressure(0)})
    with problem.factorize(solver) as factors, ThreadPoolExecutor(4) as pool:
        fluxes = pool.map(lambda f: factors.solve(body_force=(12 * f, 0)).flux("right"), range(12))
        np.testing.assert_allclose(list(fluxes), range(12), atol=1e-9)


FORKS = """
import multiprocessing, numba, fastvem as fv

@numba.njit(parallel=True)
def start_threads(n):
    total = 0
    for i in numba.prange(n):
        total += i
    return total

def flux(solver):
    ends = {"left": fv.Pressure(12), "right": fv.Pressure(0)}
    return round(fv.Stokes(fv.generate.squares(40), order=2, boundary=ends).solve(solver).flux("right"), 8)

start_threads(1000), flux("auto"), flux("multifrontal")
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(flux, ["auto", "multifrontal", "superlu"]).get(100))
"""


@pytest.mark.slow
@on_linux
def test_a_forked_child_solves():
    assert in_new_python(FORKS) == "[1.0, 1.0, 1.0]"


@pytest.mark.slow
@pytest.mark.parametrize("solver", SOLVERS)
def test_two_hundred_solves_do_not_grow_memory(solver):
    mesh, held = fv.generate.squares(22), []
    for count in (20, 200):
        for _ in range(count):
            fv.Stokes(mesh, body_force=(1, 2)).solve(solver)
        gc.collect()
        held.append(psutil.Process().memory_info().rss)
    # The factors of one solve take 0.7 MB, so leaking them would cost 140.
    assert held[1] - held[0] < 20e6


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_stops_between_chunks():
    calls = []

    def force(x, y):
        calls.append(len(x))
        signal.raise_signal(signal.SIGINT)
        return x, y

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        fv.Stokes(fv.generate.squares(100), order=3, body_force=force).solve(progress=True)
    assert len(calls) == 1
    assert not [
        thread for thread in threading.enumerate()[before:] if "fastvem" in thread.name or "paint" in thread.name
    ]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_frees_the_factors(solver, monkeypatch):
    closed, close = [], BACK_ENDS[solver].analyse.close
    monkeypatch.setattr(BACK_ENDS[solver].analyse, "solve", lambda *_: signal.raise_signal(signal.SIGINT))
    monkeypatch.setattr(BACK_ENDS[solver].analyse, "close", lambda self: closed.append(close(self)))
    with pytest.raises(KeyboardInterrupt) as kept:  # An interactive session keeps the traceback, and its locals.
        fv.Stokes(fv.generate.squares(4), body_force=(1, 0)).solve(solver)
    assert kept.traceback
    assert len(closed) == 1


@on_linux
@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_stops_the_multifrontal_threads(monkeypatch):
    calls = []

    def factorise(*_):
        calls.append(1)
        if len(calls) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.02)
        return True

    monkeypatch.setattr(multifrontal.numeric, "factorise", factorise)
    monkeypatch.setattr(multifrontal, "_VALUES_AT_ONCE", 1)
    with pytest.raises(KeyboardInterrupt):
        fv.Stokes(fv.generate.squares(80)).solve("multifrontal")
    assert len(calls) < 100  # of some 900 fronts


def test_too_large_a_problem_is_refused_before_assembly(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: (10**9, "here"))
    problem = fv.Stokes(fv.generate.squares(200), order=10, body_force=lambda x, y: 1 / 0)
    with pytest.raises(
        fv.SolverError, match=r"order 10 on 40,000 cells needs at least [\d.]+ GB .* 1.00 GB is left here"
    ):
        problem.solve()


@pytest.mark.parametrize("solver", SOLVERS)
def test_memory_is_checked_again_before_factorising(solver, monkeypatch):
    def others_take_the_memory(x, y):
        monkeypatch.setattr(memory, "available_memory", lambda: (10**6, "here"))
        return x, y

    with pytest.raises(fv.SolverError, match=r"factorising needs about .* lower order"):
        fv.Stokes(fv.generate.squares(230), body_force=others_take_the_memory).solve(solver)


@pytest.mark.parametrize(
    ("membership", "folder", "files"),
    [
        ("0::/jobs/ours", "jobs", ("memory.max", "memory.current", "file", "shmem")),
        (
            "4:cpu,memory:/docker/ours",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache", "total_shmem"),
        ),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, membership, folder, files):
    (tmp_path / "jobs" / "ours").mkdir(parents=True)
    (tmp_path / "jobs" / "ours" / "memory.max").write_text("max\n")
    (tmp_path / folder).mkdir(exist_ok=True)
    statistics = f"anon 7\n{files[2]} 3300\n{files[3]} 3000\n"  # Only 300 of the cache can give way.
    for name, text in ((files[0], "9000\n"), (files[1], "5000\n"), ("memory.stat", statistics)):
        (tmp_path / folder / name).write_text(text)
    (tmp_path / "cgroup").write_text(f"1:pids:/\n{membership}\n")
    monkeypatch.setattr(cgroups, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    assert memory.available_memory() == (4300, "under the container's limit")


LIMITED = """
import resource, psutil, fastvem as fv
problem = fv.Stokes(fv.generate.squares(200), order=4)
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 10**9,) * 2)
try:
    problem.solve()
except fv.SolverError as error:
    print(error)
"""


@pytest.mark.slow
@on_linux
def test_a_process_limit_counts():
    assert "ulimit" in in_new_python(LIMITED)


@pytest.mark.parametrize("fault", [OSError("the disk is full"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, fault):
    def fail(*_):
        raise fault

    flow, path = fv.Stokes(fv.generate.squares(2)).solve(), tmp_path / "flow.vtu"
    path.write_text("old")
    monkeypatch.setattr("base64.b64encode", fail)
    for write in (flow.write, flow.mesh.write):
        with pytest.raises(type(fault)):
            write(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("flow.vtu", "old")]


AREA = """
import numpy as np
from fastvem_kernels.mesh.polygons import inspect_cells
area = np.empty(1)
inspect_cells(np.array([(0.0, 0), (2, 0), (0, 1)]), np.arange(3), np.array([0, 3]), np.arange(3), area)
print(area[0], sum(inspect_cells.stats.cache_hits.values()))
"""


@pytest.fixture
def installed_kernels(tmp_path):
    copy = tmp_path / "fastvem_kernels"
    shutil.copytree(Path(fastvem_kernels.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    return copy


@pytest.mark.slow
def test_a_changed_kernel_is_never_served_from_the_cache(installed_kernels):
    environment = {"PYTHONPATH": str(installed_kernels.parent), "NUMBA_CACHE_DIR": ""}
    assert [in_new_python(AREA, **environment) for _ in range(2)] == ["1.0 0", "1.0 1"]
    callee = installed_kernels / "mesh" / "triangulation.py"
    callee.write_bytes(callee.read_bytes().replace(b"float(bx * cy - by * cx)", b"3 * (bx * cy - by * cx)"))
    assert in_new_python(AREA, **environment) == "3.0 0"


@pytest.mark.slow
@on_linux
def test_kernels_run_when_the_cache_fills_up(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))"
    runs = [in_new_python(code, NUMBA_CACHE_DIR=str(tmp_path)) for code in (full + AREA, AREA)]
    assert runs == ["1.0 0", "1.0 0"]


@pytest.mark.slow
def test_kernels_run_where_nothing_can_be_written(installed_kernels):
    # A file in a folder's place stops even root.
    blocked = installed_kernels / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(("HOME", "USERPROFILE", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert in_new_python(AREA, PYTHONPATH=str(installed_kernels.parent), **homes) == "1.0 0"
