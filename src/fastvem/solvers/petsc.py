"""PETSc: each rank adds its cells' entries to a distributed matrix, for MUMPS or what PETSC_OPTIONS name."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from petsc4py import PETSc

from fastvem_kernels.arrays import Floats, owners_of
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..errors import SolverError
from ..runtime.mpi_team import world
from ..runtime.pools import limit_blas, look_again
from ..runtime.threads import thread_count
from .interface import Extras, Factors

_BLOCKS_AT_ONCE = 100_000

look_again()  # PETSc has brought a BLAS of its own.


def _both_triangles(matrix: BlockMatrix) -> Iterator[tuple[Any, Any, Floats]]:
    """Batches of block COO entries: rows (n, 1), columns (n, 1), values (n, 9)."""
    all_rows = owners_of(matrix.starts)
    for start in range(0, len(all_rows), _BLOCKS_AT_ONCE):
        part = slice(start, start + _BLOCKS_AT_ONCE)
        rows, columns = (indices[part, None].astype(PETSc.IntType) for indices in (all_rows, matrix.columns))
        blocks, apart = matrix.blocks[part], (rows != columns)[:, 0] & matrix.symmetric
        yield rows, columns, blocks.reshape(-1, 9)
        if apart.any():  # petsc4py divides by a batch's length, so an empty one would kill the process.
            yield columns[apart], rows[apart], blocks[apart].swapaxes(1, 2).reshape(-1, 9)


def _set_values(target: Any, matrix: BlockMatrix, weights: Floats | float = 1.0) -> None:
    """Make `target` the sum of all ranks' blocks, each entry times its weight."""
    if target.isAssembled():
        target.zeroEntries()
    for rows, columns, values in _both_triangles(matrix):
        target.setValuesBlockedRCV(rows, columns, values * weights, PETSc.InsertMode.ADD_VALUES)
    target.assemble()
    target.setOption(PETSc.Mat.Option.SYMMETRIC, matrix.symmetric)


class Petsc(Factors):
    """`matrix` holds this rank's cells only. Vectors are whole on every rank, as the mesh is."""

    def __init__(self, matrix: BlockMatrix) -> None:
        self._team, nodes = world(), len(matrix.starts) - 1
        self._owned: list[Any] = []
        self._size, self._comm = 3 * nodes, self._team.communicator
        if self._size > np.iinfo(PETSc.IntType).max:
            raise SolverError(f"{self._size:,} unknowns need a PETSc built with --with-64-bit-indices.")
        self._bounds = nodes * np.arange(self._team.size + 1) // self._team.size  # each rank's nodes
        self._room = self._count_entries(matrix)
        with self._calling_petsc():
            self._ksp = ksp = self._own(PETSc.KSP().create(self._comm))
            ksp.setType("preonly")
            ksp.getPC().setType("cholesky" if matrix.symmetric else "lu")
            ksp.getPC().setFactorSolverType("mumps")
            self._operator = self._preconditioner = self._distributed()
            ksp.setOperators(self._operator)
            ksp.setFromOptions()
            if ksp.getPC().getType() == "fieldsplit":
                self._preconditioner = self._distributed()
                self._name_fields()
            self._iterates = ksp.getType() != "preonly"
            self._x, self._b = map(self._own, self._operator.createVecs())

    def factorise(self, matrix: BlockMatrix, extras: Extras) -> None:
        assert extras.pressure_mass is not None
        pressure_mass = extras.pressure_mass * extras.scale[:, 2] ** 2
        with self._calling_petsc():
            _set_values(self._operator, matrix)
            if self._preconditioner is not self._operator:
                # It must be positive: the velocity block, and M/ν less the pressure block.
                _set_values(self._preconditioner, matrix, np.array([1, 1, 0, 1, 1, 0, 0, 0, -1.0]))
                first, stop = self._operator.getOwnershipRange()
                self._b.array[:] = np.outer(pressure_mass[first // 3 : stop // 3], (0, 0, 1)).ravel()
                self._preconditioner.setDiagonal(self._b, PETSc.InsertMode.ADD_VALUES)
            self._ksp.setOperators(self._operator, self._preconditioner)
            self._ksp.setUp()

    def _own(self, thing: Any) -> Any:
        self._owned.append(thing)
        return thing

    @contextmanager
    def _calling_petsc(self) -> Iterator[None]:
        self._team.agree()
        try:
            with limit_blas(thread_count(), openmp=True):
                yield
        except PETSc.Error as error:
            cause = " ".join(line.partition("] ")[2] for line in str(error).splitlines() if " at " not in line)
            raise SolverError(f"PETSc failed with error {error.ierr}: {cause.strip()}. Check PETSC_OPTIONS.") from error

    def _distributed(self) -> Any:
        """An empty matrix with room for all ranks' blocks."""
        local = self._bounds[self._team.rank + 1] - self._bounds[self._team.rank]
        return self._own(PETSc.Mat().createAIJ(((3 * local, self._size),) * 2, 3, self._room, comm=self._comm))

    def _count_entries(self, matrix: BlockMatrix) -> tuple[Any, Any]:
        """For each of this rank's rows, room for its entries in this rank's columns and in the others'."""
        nodes, (first, stop) = self._size // 3, self._bounds[self._team.rank : self._team.rank + 2]
        rows, columns, counts = owners_of(matrix.starts), matrix.columns, np.zeros((nodes, 2))
        apart = np.searchsorted(self._bounds, rows, "right") != np.searchsorted(self._bounds, columns, "right")
        for places in (2 * rows + apart, (2 * columns.astype(np.int64) + apart)[(rows != columns) & matrix.symmetric]):
            counts += np.bincount(places, minlength=2 * nodes).reshape(-1, 2)
        # A block that several ranks add to is counted by each, which costs a little room along the cuts.
        counts = np.minimum(self._team.sum(counts)[first:stop], (stop - first, nodes - stop + first))
        inside, outside = (np.repeat(3 * part, 3).astype(PETSc.IntType) for part in counts.T)
        return (inside, outside) if stop > first else (0, 0)

    def _name_fields(self) -> None:
        unknowns = np.arange(*self._operator.getOwnershipRange(), dtype=PETSc.IntType).reshape(-1, 3)
        velocity, pressure = (
            self._own(PETSc.IS().createGeneral(part.ravel(), self._comm)) for part in np.hsplit(unknowns, [2])
        )
        velocity.setBlockSize(2)
        self._ksp.getPC().setFieldSplitIS(("velocity", velocity), ("pressure", pressure))

    def solve(self, rhs: Floats) -> Floats:
        own, solution = slice(*self._b.getOwnershipRange()), np.zeros(rhs.size)
        with self._calling_petsc():
            self._b.array[:] = rhs.ravel()[own]
            self._ksp.solve(self._b, self._x)
        self.iterations = self._ksp.getIterationNumber() if self._iterates else 0
        if (reason := self._ksp.getConvergedReason()) < 0:
            name = next((name for name, code in vars(PETSc.KSP.ConvergedReason).items() if code == reason), reason)
            raise SolverError(
                f"PETSc did not converge: {name} after {self._ksp.getIterationNumber()} iterations. Check "
                "PETSC_OPTIONS; raise -ksp_max_it, or -mat_mumps_icntl_14 if MUMPS ran out of workspace."
            )
        solution[own] = self._x.array
        return self._team.sum(solution).reshape(rhs.shape)

    def close(self) -> None:
        while self._owned:
            self._owned.pop(0).destroy()
