"""The assembled system under its constraints: right-hand sides in, node values out."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fastvem_kernels.arrays import Floats, Indices, owners_of
from fastvem_kernels.space.workspace import polynomial_count
from fastvem_kernels.sparse.blocks import subtract_product
from fastvem_kernels.sparse.fixing import change_axes, fix
from fastvem_kernels.sparse.scatter import BlockMatrix

from ..solvers.interface import BackEnd, Sliding, Structure, as_csr_matrix, both_triangles
from ..solvers.multigrid.tuning import MOST_SLENDER
from ..solvers.scaling import pivot_sizes
from .assembly import Assembled, Functional
from .constraints import BoundaryValues, Constraints
from .numbering import Numbering
from .slenderness import is_pinched, long_edges, slender_share

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_FEW_NODES = 2000


@dataclass(frozen=True)
class LinearSystem:
    """`matrix @ x = rhs`: unscaled, without the fixed velocities, and in no promised order.

    `Stokes.assemble` says when it is symmetric.

    The columns of `nullspace` are the constant pressures of the closed pieces. `rhs` is orthogonal to them.
    """

    matrix: "csr_matrix"
    rhs: Floats
    nullspace: Floats


def _laplacian(matrix: BlockMatrix) -> NDArray[np.float32]:
    """(blocks,): the velocities' diagonal entries, in a unit that single precision holds."""
    traces = matrix.blocks[:, 0, 0] + matrix.blocks[:, 1, 1]
    traces /= traces[0]
    return traces.astype(np.float32)


def _give_twins_pivots(matrix: BlockMatrix, twins: Indices, origins: Indices) -> None:
    """A twin's own velocity means nothing, but needs a pivot. A process holds only the rows of its cells."""
    diagonal = matrix.starts[:-1]
    if not matrix.symmetric:
        diagonal, rows = diagonal.copy(), owners_of(matrix.starts)
        diagonal[rows[rows == matrix.columns]] = np.flatnonzero(rows == matrix.columns)
    held = (matrix.starts[twins] < matrix.starts[twins + 1]) & (matrix.starts[origins] < matrix.starts[origins + 1])
    for axis in range(2):
        matrix.blocks[diagonal[twins[held]], axis, axis] = matrix.blocks[diagonal[origins[held]], axis, axis]


class System:
    """In a closed piece, K x + λ s = f and m · x = 0, where m integrates the pressure, and s does so with a weight.

    A row for λ would be dense. Instead λ follows from the constant pressure e, as e · f / e · s; with λ s taken off,
    one pressure can be pinned without leaving a spike, and the mean is removed afterwards.
    """

    def __init__(
        self,
        numbering: Numbering,
        constraints: Constraints,
        assembled: Assembled,
        back_end: BackEnd | None,
        spreading: Floats | None = None,
    ) -> None:
        self.numbering, self.constraints, self.matrix = numbering, constraints, assembled.matrix
        self._integral, self._constant = assembled.constraint, assembled.constant
        self._spread, self._spreading = assembled.spread, spreading
        rows, topology = numbering.rows, numbering.nodes.topology
        self.cell_pieces = constraints.pieces[topology.cell_sites]
        inner_rows = numbering.of_inner(np.arange(len(self.cell_pieces)))
        self._pieces = np.empty(numbering.count, np.int64)
        self._pieces[rows], self._pieces[inner_rows] = constraints.pieces, self.cell_pieces[:, None]
        if twins := numbering.nodes.twins:
            self._pieces[numbering.twin_rows] = constraints.pieces[twins.origins]
            _give_twins_pivots(self.matrix, numbering.twin_rows, rows[twins.origins])
        self._areas = self._sum(self._constant * self._integral.vector[:, 2])
        self._room = self._areas if spreading is None else self._sum(self._constant * self._spread[:, 2])

        if back_end and back_end.structure:
            self._laplacian = _laplacian(self.matrix)
        axes = np.tile(np.eye(3), (len(constraints.sliding), 1, 1))
        axes[:, 0, :2], axes[:, 1, :2] = constraints.normals, constraints.normals[:, ::-1] * (-1, 1)
        self._sliding = Sliding(rows[constraints.sliding], axes)
        change_axes(self.matrix, *self._sliding)

        self._fixed = np.zeros((numbering.count, 3), bool)
        self._fixed[rows[constraints.fixed], :2] = True
        self._fixed[self._sliding.rows, 0] = self._fixed[numbering.twin_rows, :2] = True
        self._fixed[inner_rows[:, polynomial_count(numbering.nodes.order - 2) :], 2] = True  # bubbles have no pressure
        self.unknowns = int(self._fixed.size - np.count_nonzero(self._fixed))
        if back_end and not back_end.structure:
            self._fixed[self._pins(), 2] = True
        self._lift = fix(self.matrix, self._fixed)

    def _sum(self, of_rows: Floats) -> Floats:
        """The sum over each piece."""
        return np.bincount(self._pieces, of_rows, len(self.constraints.closed)).astype(np.float64, copy=False)

    def _pins(self) -> Indices:
        """A site in each closed piece. Round-off gathers at a pin, so it is the one that takes most of a net flux."""
        topology = self.numbering.nodes.topology
        rows = self.numbering.rows[: topology.n_sites]
        weights, pieces = np.abs(self._spread[rows, 2]), self._pieces[rows]
        largest, pins = np.zeros(len(self._areas)), np.empty(len(self._areas), np.int64)
        np.maximum.at(largest, pieces, weights)
        best = weights == largest[pieces]
        pins[pieces[best]] = rows[best]
        return pins[self.constraints.closed]

    def right_hand_side(self, load: Functional, values: BoundaryValues) -> tuple[Floats, Floats]:
        """The right-hand side (rows, 3), zero at the fixed unknowns, and each cell's λ, with its weight."""
        rows, on_boundary = self.numbering.rows, self.numbering.nodes.of_boundary[:, :-1].ravel()
        rhs, given = load.vector.copy(), np.zeros((self.numbering.count, 3))
        np.add.at(rhs[:, :2], rows[on_boundary], values.traction[on_boundary])
        given[rows[on_boundary], :2] = values.velocity[on_boundary]
        subtract_product(self._lift, given, lifted := np.zeros_like(given))
        self._sliding.turn(rhs)[:] += self.numbering.team.sum(lifted)
        multipliers = np.zeros(len(self._room))
        if self.constraints.closed.any():
            multipliers = self.constraints.closed * self._sum(self._constant * rhs[:, 2]) / self._room
            rhs -= self._sliding.turn(multipliers[self._pieces, None] * self._spread)
        rhs[self._fixed] = 0
        return rhs, multipliers[self.cell_pieces] * (1 if self._spreading is None else self._spreading)

    def node_values(self, solution: Floats, load: Functional, values: BoundaryValues, multipliers: Floats) -> Floats:
        """(nodes and twins, 3): u, v and p, from the solution for a `right_hand_side`, which is overwritten."""
        rows, given = self.numbering.rows, np.flatnonzero(self.constraints.fixed)
        solution[self._sliding.rows, 0] = 0  # An iteration leaves a trace there.
        self._sliding.turn(solution, back=True)[rows[given], :2] = values.velocity[given]
        if self.constraints.closed.any():
            interior = multipliers * self._integral.interior - load.interior
            integrals = self._sum(np.einsum("ra,ra->r", self._integral.vector, solution))
            integrals += np.bincount(self.cell_pieces, interior, len(integrals))
            solution[:, 2] -= (self.constraints.closed * integrals / self._areas)[self._pieces]
        solution = solution.take(self.numbering.all_rows, axis=0)
        solution[: len(rows), 2] += values.pressure_jumps
        if twins := self.numbering.nodes.twins:
            solution[len(rows) :, :2] = solution[twins.origins, :2]
            solution[len(rows) :, 2] += values.pressure_jumps[twins.origins]
        return solution

    def residual(self, node_values: Floats, load: Functional, values: BoundaryValues) -> float:
        """‖b − Ax‖ over the larger of ‖b‖ and ‖Ax‖, scaled as a solver would, before one takes the matrix over."""
        numbering, x = self.numbering, np.zeros((self.numbering.count, 3))
        x[numbering.all_rows] = node_values
        jumps, twins = values.pressure_jumps, numbering.nodes.twins
        x[numbering.all_rows, 2] = node_values[:, 2] - (np.append(jumps, jumps[twins.origins]) if twins else jumps)
        levels, pins = np.zeros(len(self._areas)), np.flatnonzero(self._fixed[:, 2])
        levels[self._pieces[pins]] = x[pins, 2]
        x[:, 2] -= levels[self._pieces]
        self._sliding.turn(x)[self._fixed] = 0
        subtract_product(self.matrix, x, product := np.zeros_like(x))
        scale = pivot_sizes(self.matrix, numbering.team) ** -0.5
        product, rhs = numbering.team.sum(product) * scale, self.right_hand_side(load, values)[0] * scale
        return float(np.linalg.norm(rhs + product) / (max(np.linalg.norm(rhs), np.linalg.norm(product)) or 1))

    def lumped_mass(self, weights: Floats) -> Floats:
        """(rows,): each cell's volume times its weight, shared evenly among its pressures."""
        numbering, nodes = self.numbering, self.numbering.nodes
        counts = nodes.order * np.diff(nodes.topology.cells.offsets)
        shares = weights * nodes.volumes / (counts + numbering.inner)
        mass = np.bincount(numbering.all_rows[nodes.sided].ravel(), np.repeat(shares, counts), numbering.count)
        mass[numbering.of_inner(np.arange(len(shares)))] = shares[:, None]
        return np.asarray(mass)

    def structure(self) -> Structure:
        numbering, nodes = self.numbering, self.numbering.nodes
        # The error of the discretisation can be as small as cells^(−(k + 1) / 2). A small system gets all its digits.
        wanted = 0.6 * len(self.cell_pieces) ** (-(nodes.order + 1) / 2) if numbering.count > _FEW_NODES else 0
        tolerance = float(np.clip(wanted, 2e-13, 2e-9))
        share = slender_share(nodes.topology)
        on_edges = None
        if nodes.order > 1:
            on_edges = numbering.on_edges(long_edges(nodes.topology) if share > MOST_SLENDER else None)
        return Structure(
            laplacian=self._laplacian,
            bounds=numbering.bounds,
            on_edges=on_edges,
            slender=share,
            is_pinched=is_pinched(nodes.topology),
            fixed=self._fixed,
            sliding=self._sliding,
            pieces=self._pieces,
            closed=self.constraints.closed,
            tolerance=tolerance,
            materials=numbering.materials() if nodes.twins else None,
        )

    def exported(self, rhs: Floats) -> LinearSystem:
        free, closed = np.flatnonzero(~self._fixed), np.flatnonzero(self.constraints.closed)
        row, unknown = np.divmod(free, 3)
        nullspace = np.where(unknown == 2, self._constant[row], 0)[:, None] * (self._pieces[row, None] == closed)
        return LinearSystem(as_csr_matrix(both_triangles(self.matrix)[free][:, free]), rhs.ravel()[free], nullspace)
