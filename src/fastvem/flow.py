"""The solution, and what is asked of it."""

from os import PathLike

import numpy as np

from fastvem_kernels.arrays import Floats

from .forces import nodal_forces
from .io.atomic import replacing
from .io.record import MeshRecord
from .io.vtu_writer import write_vtu
from .mesh import Mesh
from .mesh.mesh import read_only
from .report import Report
from .solution import Solution, vorticity
from .verification import Errors, ExactFlow, measure_errors


class Flow:
    """A solved Stokes flow. `Stokes.solve` makes it."""

    def __init__(self, mesh: Mesh, solution: Solution, report: Report) -> None:
        self._mesh, self._solution, self._report = mesh, solution, report

    @property
    def mesh(self) -> Mesh:
        return self._mesh

    @property
    def report(self) -> Report:
        """The solver, unknowns, residual and seconds by phase. It prints as a small table."""
        return self._report

    @property
    def velocity(self) -> Floats:
        """(n, 2), at `mesh.points`."""
        return read_only(self._solution.values[: len(self._mesh.points), :2])

    @property
    def pressure(self) -> Floats:
        """(n,), at `mesh.points`."""
        return read_only(self._solution.values[: len(self._mesh.points), 2])

    def force(self, name: str | int) -> Floats:
        """(2,): the force of the fluid on this boundary, from the full stress ν(∇u + ∇uᵀ) − pI."""
        return np.asarray(nodal_forces(self._solution, self._mesh._edges(name))[1].sum(axis=0))

    def errors(self, exact: ExactFlow) -> Errors:
        """The errors against a known flow. In a piece without a `Pressure`, both pressures' means are removed."""
        return measure_errors(self._solution, exact)

    def write(self, path: str | PathLike[str]) -> None:
        """Write `velocity`, `pressure` and `vorticity` to a VTU file for ParaView."""
        points, connectivity, offsets, _ = self._mesh._cells
        cells = np.repeat(np.arange(self._mesh.n_cells), np.diff(offsets))
        curl = vorticity(self._solution.interior.polynomials.at(cells, points[connectivity].T))
        curl = np.bincount(connectivity, curl) / np.bincount(connectivity)
        with replacing(path) as file:
            fields = {"velocity": self.velocity, "pressure": self.pressure, "vorticity": curl}
            write_vtu(file, MeshRecord(points, connectivity, offsets), fields)
