"""All ranks of an MPI job as a team. MPI is imported, and so started, only for `solver="petsc"`."""

import os
import pickle
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Cells, Indices
from fastvem_kernels.mesh.boxes import z_order

from ..errors import ProblemError, SolverError
from .cgroups import cpu_quotas
from .team import Array, Team
from .threads import limit_threads

_VALUES_AT_ONCE = 2**22  # MPI copies what it reduces, and counts in 32 bits.


class MpiTeam(Team):
    """Every exchange starts with `agree`. A rank that has failed goes there at once, so nobody waits for it."""

    def __init__(self, mpi: Any) -> None:
        self._mpi, self.communicator = mpi, mpi.COMM_WORLD.Dup()
        self.rank, self.size = self.communicator.rank, self.communicator.size
        self._all_know = False

    def cores(self) -> int:
        """This rank's share of the cores that it may run on, and of any quota that it is under."""
        ours = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(os.cpu_count() or 1))
        machine = self.communicator.Split_type(self._mpi.COMM_TYPE_SHARED)
        sharing = sum(bool(ours & theirs) for theirs in machine.allgather(ours))
        all_quotas = machine.allgather(cpu_quotas())
        machine.Free()
        shares = [cores // sum(group in theirs for theirs in all_quotas) for group, cores in cpu_quotas().items()]
        return max(min([len(ours) // sharing, *shares]), 1)

    def own_cells(self, cells: Cells) -> Indices:
        """A stretch of a Morton curve through the cells, with an equal share of the matrix entries."""
        order = z_order(cells.points[cells.connectivity[cells.offsets[:-1]]])
        work = np.cumsum(np.diff(cells.offsets)[order] ** 2)
        return np.sort(order[(work - 1) * self.size // work[-1] == self.rank])

    def agree(self, error: BaseException | None = None) -> None:
        """Raise the first rank's error, if any rank has one and this rank has none of its own."""
        if not self.communicator.allreduce(error is not None):
            return
        errors = self.communicator.allgather(error and _portable(error))
        self._all_know = True
        if error is None:
            rank, theirs = next((rank, theirs) for rank, theirs in enumerate(errors) if theirs)
            theirs.add_note(f"This error arose on rank {rank}.")
            raise theirs

    def sum(self, array: Array) -> Array:
        self.agree()
        flat = array.reshape(-1, copy=False)
        for start in range(0, len(flat), _VALUES_AT_ONCE):
            self.communicator.Allreduce(self._mpi.IN_PLACE, flat[start : start + _VALUES_AT_ONCE])
        return array

    def check_same(self, *data: object) -> None:
        digests = [
            zlib.crc32(np.ascontiguousarray(item).data) if isinstance(item, np.ndarray) else item for item in data
        ]
        self.agree()
        if any(theirs != digests for theirs in self.communicator.allgather(digests)):
            raise ProblemError(
                "the ranks state different problems, but solver='petsc' shares one among them all. Give each the same "
                "mesh, options and conditions, and seed any random numbers."
            )

    @contextmanager
    def together(self) -> Iterator[None]:
        self._all_know = False
        try:
            yield
        except BaseException as error:
            if not self._all_know:
                self.agree(error)
            raise
        self.agree()


def _portable(error: BaseException) -> BaseException:
    try:
        return pickle.loads(pickle.dumps(error))  # type: ignore[no-any-return]
    except Exception:
        return SolverError(f"{type(error).__name__}: {error}")


@cache
def world() -> MpiTeam:
    try:
        import_module("petsc4py")
        mpi = import_module("mpi4py.MPI")
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second where it finds no MPI library.
        raise SolverError(
            f"solver 'petsc' needs petsc4py and mpi4py, which could not be imported ({error}). In a conda environment, "
            "run `conda install -c conda-forge petsc4py mpi4py`. With a PETSc of your own, run "
            '`pip install ".[mpi]"` in a clone of fastvem; docs/mpi.md has a recipe for Debian.'
        ) from error
    team = MpiTeam(mpi)
    limit_threads(team.cores())
    return team
