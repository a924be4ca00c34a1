"""The limits that a container and the user put on threads: kept to, and left as they were found."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

import fastvem as fv
from fastvem.runtime import cgroups, parallel, pools, threads
from fastvem.runtime.mpi_team import MpiTeam
from fastvem.solvers import mkl
from support import in_new_python

MKL = mkl.load()[0]
with_mkl = pytest.mark.skipif(MKL is None, reason="it needs MKL")


@pytest.fixture
def many_cores(monkeypatch):
    """A machine of 200 cores, on which nobody has set a limit."""
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(threads, "_numbas_count", lambda: 200)
    monkeypatch.setattr(threads, "users_limit", lambda: 200)
    monkeypatch.setattr(threads, "cpu_quotas", dict)


@pytest.fixture
def openblas():
    """The counts of the OpenBLAS libraries, which the user has set to 3."""
    pools.look_again()
    pools.users_limit()
    libraries = ThreadpoolController().select(internal_api="openblas")
    if not libraries.lib_controllers:
        pytest.skip("it needs OpenBLAS")
    with libraries.limit(limits=3):
        yield lambda: {library["num_threads"] for library in libraries.info()}


@pytest.mark.parametrize(
    ("membership", "files", "count"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "200000 50000"}, 4),
        ("0::/a/b", {"a/b/cpu.max": "20000 100000", "a/cpu.max": "900000 100000"}, 1),
        ("0::/a", {"a/cpu.max": "max 100000"}, 200),
        ("3:cpu,cpuacct:/docker/x", {"cpu/cpu.cfs_quota_us": "500000", "cpu/cpu.cfs_period_us": "100000"}, 5),
        ("3:cpu,cpuacct:/a/b", {"cpu,cpuacct/a/cpu.cfs_quota_us": "60", "cpu,cpuacct/a/cpu.cfs_period_us": "10"}, 6),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 200),
    ],
)
@pytest.mark.usefixtures("many_cores")
def test_a_containers_quota_counts(tmp_path, monkeypatch, membership, files, count):
    for name, text in {"cgroup": f"5:cpuset:/other\n{membership}", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cgroups, "_MEMBERSHIPS", tmp_path / "cgroup")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    monkeypatch.setattr(threads, "cpu_quotas", cgroups.cpu_quotas.__wrapped__)
    assert threads.allowed_threads() == count


def test_ranks_share_a_quota(monkeypatch):
    three = SimpleNamespace(rank=0, size=3, allgather=lambda ours: [ours] * 3, Free=lambda: None)
    three.Dup = three.Split_type = lambda *_: three
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(60)), raising=False)
    monkeypatch.setattr("fastvem.runtime.mpi_team.cpu_quotas", lambda: {"job": 12})
    assert MpiTeam(SimpleNamespace(COMM_WORLD=three, COMM_TYPE_SHARED=0)).cores() == 4


@pytest.mark.parametrize(("value", "count"), [("3", 3), ("4,2", 4), ("", 200), ("0", 200), ("all", 200)])
@pytest.mark.usefixtures("many_cores")
def test_openmps_variable_counts_unless_numbas_is_set(monkeypatch, value, count):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert threads.allowed_threads() == count
    monkeypatch.setenv("NUMBA_NUM_THREADS", "200")
    assert threads.allowed_threads() == 200


@pytest.mark.usefixtures("many_cores", "openblas")
def test_what_openblas_was_built_for_limits_our_threads_but_not_pardisos(monkeypatch):
    monkeypatch.setattr(threads, "users_limit", pools.users_limit)
    with threadpool_limits(1000, "blas"):  # OpenBLAS stops at its most, as it does by itself on a large machine.
        most = min(pool["num_threads"] for pool in ThreadpoolController().select(internal_api="openblas").info())
        assert (threads.thread_count(), mkl.threads()) == (min(most, 200), 200)


def test_overlapping_solves_leave_blas_as_they_found_it(openblas):
    """The first to start is the first to end, and its thread lives on."""
    first_in, second_in, first_out, seen = threading.Event(), threading.Event(), threading.Event(), []

    def solve(entered, awaited):
        def force(x, y):
            if not entered.is_set():  # Only the first call is assembly's.
                entered.set()
                assert awaited.wait(200)
                seen.append((openblas(), pools.users_limit()))
            return y, x

        fv.Stokes(fv.generate.squares(2), body_force=force).solve("superlu")
        first_out.set()

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(solve, first_in, second_in)
        assert first_in.wait(200)
        pool.submit(solve, second_in, first_out).result()
        first.result()
    assert seen == [({1}, 3)] * 2
    assert openblas() == {3}


def test_a_limit_that_the_user_sets_meanwhile_stays_and_none_is_raised(openblas):
    with pools.limit_blas(8):
        assert openblas() == {3}
    with pools.limit_blas(1):
        threadpool_limits(2, "blas")
    assert openblas() == {2}


FORK = """
import os, signal, threading, time
from fastvem.runtime import pools

def set_a_limit():
    with pools._lock:
        started.set()
        time.sleep(0.2)

pools.users_limit()
started = threading.Event()
threading.Thread(target=set_a_limit).start()
started.wait()
if not os.fork():
    signal.alarm(20)
    with pools.limit_blas(1):
        os._exit(0)
print(os.wait()[1])
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_fork_while_another_thread_sets_a_limit():
    assert in_new_python(FORK, PYTHONWARNINGS="ignore") == "0"


@with_mkl
def test_a_limit_that_belongs_to_one_thread_reaches_the_workers(monkeypatch):
    pools.look_again()
    monkeypatch.setattr(parallel, "thread_count", lambda: 2)
    seen, before = [], MKL.MKL_Set_Num_Threads_Local(0)
    parallel.run_parallel(lambda _: MKL.MKL_Get_Max_Threads(), range(4), seen.append)
    assert seen == [1] * 4
    assert MKL.MKL_Set_Num_Threads_Local(before) == 0  # The caller follows MKL's global count again.


PARDISO = """
import contextlib, threadpoolctl, fastvem as fv
from fastvem.solvers import pardiso

seen, limit = set(), pardiso.limit_mkl

@contextlib.contextmanager
def watch(library, count):
    with limit(library, count):
        seen.add(library.MKL_Get_Max_Threads())
        yield

pardiso.limit_mkl = watch
with threadpoolctl.threadpool_limits({}):  # MKL is not yet loaded.
    ends = dict(left=fv.Pressure(12), right=fv.Pressure(0))
    problem = fv.Stokes(fv.generate.squares(3), order=2, boundary=ends)
    print([round(problem.solve("pardiso", how).flux("right"), 9) for how in ("interior", "none")], seen)
"""


@with_mkl
def test_pardiso_keeps_to_threadpool_limits():
    assert in_new_python(PARDISO.format(1)) == "[1.0, 1.0] {1}"


@with_mkl
def test_pardiso_keeps_to_mkls_variables():
    variables = {"MKL_NUM_THREADS": "1", "MKL_INTERFACE_LAYER": "ILP64"}
    assert in_new_python(PARDISO.format(None), **variables) == "[1.0, 1.0] {1}"
