"""The stream function: u = ∂ψ/∂y and v = −∂ψ/∂x, as nearly as a virtual function of the flow's order can.

Round an axis it is Stokes's, for which x u and x v take the place of u and v.
"""

from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.stream import LAYOUT, StreamCell
from fastvem_kernels.space.quadrature import gauss, lagrange, lobatto
from fastvem_kernels.space.workspace import lane_zeros, polynomial_count
from fastvem_kernels.sparse.fixing import fix

from ..conditions.balance import is_real_flux
from ..discrete.assembly import assemble
from ..discrete.equation import Equation
from ..discrete.numbering import number
from ..discrete.pattern import Pattern
from ..discrete.recovery import Polynomials, recover
from ..discrete.shapes import Shape
from ..discrete.solution import Solution
from ..errors import ProblemError
from ..mesh.chains import sums_before
from ..runtime.progress import Progress
from ..solvers import LinearSolver, scalar_back_end
from .on_edges import along


def _along_loops(solution: Solution) -> Floats:
    """(edges, k + 1): ψ at the boundary's nodes, up to a constant for each loop."""
    boundary, (points, weights) = solution.nodes.topology.boundary, gauss(2 * solution.method.order)
    loops, (values, normals, depths) = boundary.loops, along(solution, boundary.corners)
    density = np.sum(values[:2] * normals, axis=0) * depths
    speeds = np.hypot(*values[:2]) * boundary.lengths[:, None] * depths
    net, gross, speed = np.array([np.bincount(loops, a @ weights) for a in (density, np.abs(density), speeds)])
    noise = solution.velocity_noise * np.bincount(loops, boundary.lengths * (depths @ weights))
    sources = ~solution.nodes.topology.outer_loops & is_real_flux(net, gross, speed) & (np.abs(net) > noise)
    if sources.any():
        hole = int(np.argmax(sources))
        raise ProblemError(
            f"the flow has no stream function: the net outflow is {net[hole]:.4g} through the hole with "
            f"{boundary.describe(int(np.argmax(loops == hole)))}, so ψ would not return to its value round that hole. "
            "Use flow.trace for its paths."
        )
    # What interpolation has left unbalanced is taken from the openings, so that walls stay streamlines.
    density -= (net / np.where(gross > 0, gross, 1))[loops, None] * np.abs(density)
    up_to = np.array([end * lagrange(points, end * points) @ weights for end in lobatto(solution.method.order)[0]])
    before = sums_before(density @ weights, boundary.preceding, np.unique(loops, return_index=True)[1])
    return np.asarray((before[:, None] + density @ up_to.T) / (2 * np.pi if solution.nodes.axisymmetric else 1))


class _StreamEquation(Equation):
    """For what must be added to the `given` node values, or else for ψ itself."""

    layout = LAYOUT

    def __init__(self, solution: Solution, given: Floats | None = None) -> None:
        polynomials, self._nodes, self._given = solution.interior.polynomials, solution.nodes, given
        self._velocity = (polynomials.times_x() if solution.nodes.axisymmetric else polynomials).coefficients

    def on_cells(self, ids: Indices, shape: Shape) -> StreamCell:
        order, corners = self._nodes.order, shape.corners
        n, n_k = corners * order + polynomial_count(order - 2), polynomial_count(order)
        given = np.empty((len(ids), 0)) if self._given is None else self._given[self._nodes.of_cells(ids, corners)]
        zeros = lane_zeros(order, corners)
        return StreamCell(self._velocity, given, zeros(n, n), zeros(n_k, n_k), zeros(3, n + n_k))


class StreamFunction:
    """ψ is given along the outer boundary, and along each hole up to a constant: one unknown for all its nodes."""

    def __init__(self, solution: Solution, solver: str) -> None:
        self._solution = solution
        self._nodes = nodes = solution.nodes.with_twins(None)
        boundary, on_edges = nodes.topology.boundary, nodes.of_boundary[:, :-1]
        self.values = np.zeros(nodes.count)
        self.values[on_edges] = _along_loops(solution)[:, :-1]

        on_hole, same_as = ~nodes.topology.outer_loops[boundary.loops], np.arange(nodes.count)
        leaders = boundary.sites[np.unique(boundary.loops, return_index=True)[1], 0]
        same_as[on_edges[on_hole]] = leaders[boundary.loops[on_hole], None]
        numbering = number(nodes, same_as, block_size=1)
        with Progress() as progress, progress.phase("stream function"):
            assembled = assemble(Pattern(numbering, LAYOUT.symmetric), _StreamEquation(solution, self.values), progress)
        matrix, rhs, rows = assembled.matrix, assembled.load.vector, numbering.rows
        fixed = np.zeros(rhs.shape, bool)
        fixed[rows[on_edges[~on_hole]]] = True
        fix(matrix, fixed)
        factors = LinearSolver(matrix, scalar_back_end(solver))
        try:
            self.values += factors.solve(rhs * ~fixed)[0][rows, 0]
        finally:
            factors.close()

        pieces = nodes.spread(nodes.topology.site_pieces)
        lowest = boundary.sites[np.lexsort(boundary.start.T), 0]
        self.values -= self.values[lowest[np.unique(pieces[lowest], return_index=True)[1]]][pieces]

    @cached_property
    def polynomials(self) -> Polynomials:
        """Π0ψ."""
        solution, ids = self._solution, np.arange(len(self._solution.pieces))
        values = self.values[:, None]
        return recover(self._nodes, _StreamEquation(solution), values, ids, np.zeros(len(ids))).polynomials
