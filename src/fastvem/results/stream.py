"""The stream function: u = ∂ψ/∂y and v = −∂ψ/∂x, as nearly as a virtual function of the flow's order can."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.stream import Scalar, StreamBlocks, stream_blocks
from fastvem_kernels.space.quadrature import lagrange, lobatto
from fastvem_kernels.space.workspace import polynomial_count, workspace
from fastvem_kernels.sparse.scatter import add_at_nodes, add_triplets, empty_triplets

from ..conditions.values import is_real_flux
from ..discrete.assembly import empty_matrix
from ..discrete.fixing import fix
from ..discrete.numbering import number
from ..discrete.solution import Polynomials, Solution
from ..errors import ProblemError
from ..runtime.parallel import batches, run_parallel
from ..runtime.progress import Progress
from ..solvers import LinearSolver
from .traces import outflow


def _sums_before(values: Floats, preceding: Indices, first: Indices) -> Floats:
    """For each edge, the sum of the values from its loop's first edge up to it. Each step doubles the reach."""
    sums, back = values[preceding], preceding.copy()
    sums[first], back[first] = 0, first
    while (back != back[back]).any():
        sums, back = sums + sums[back], back[back]
    return sums


def _along_loops(solution: Solution) -> Floats:
    """(edges, k + 1): ψ at the boundary's nodes, up to a constant for each loop."""
    boundary, (nodes, weights) = solution.nodes.topology.boundary, lobatto(solution.method.order)
    loops, density = boundary.loops, outflow(solution, np.arange(len(boundary)))
    speeds = np.hypot(*solution.values[solution.nodes.of_boundary, :2].T).T * boundary.lengths[:, None]
    net, gross, speed = np.array([np.bincount(loops, a @ weights) for a in (density, np.abs(density), speeds)])
    noise = solution.velocity_noise * np.bincount(loops, boundary.lengths)
    sources = ~solution.nodes.topology.outer_loops & is_real_flux(net, gross, speed) & (np.abs(net) > noise)
    if sources.any():
        hole = int(np.argmax(sources))
        raise ProblemError(
            f"the flow has no stream function: the net outflow is {net[hole]:.4g} through the hole with "
            f"{boundary.describe(int(np.argmax(loops == hole)))}, so ψ would not return to its value round that hole. "
            "Use velocity_at to trace the flow."
        )
    # What interpolation has left unbalanced is taken from the openings, so that walls stay streamlines.
    density -= (net / np.where(gross > 0, gross, 1))[loops, None] * np.abs(density)
    up_to = np.array([end * lagrange(nodes, end * nodes) @ weights for end in nodes])
    before = _sums_before(density @ weights, boundary.preceding, np.unique(loops, return_index=True)[1])
    return np.asarray(before[:, None] + density @ up_to.T)


class StreamFunction:
    """ψ is given along the outer boundary, and along each hole up to a constant: one unknown for all its nodes."""

    def __init__(self, solution: Solution, solver: str) -> None:
        self._solution, nodes = solution, solution.nodes
        boundary, on_edges = nodes.topology.boundary, nodes.of_boundary[:, :-1]
        self.values = np.zeros(nodes.count)
        self.values[on_edges] = _along_loops(solution)[:, :-1]

        on_hole, same_as = ~nodes.topology.outer_loops[boundary.loops], np.arange(nodes.count)
        leaders = boundary.sites[np.unique(boundary.loops, return_index=True)[1], 0]
        same_as[on_edges[on_hole]] = leaders[boundary.loops[on_hole], None]
        self._numbering = number(nodes, same_as, block_size=1)
        rows = self._numbering.rows
        matrix, rhs = empty_matrix(self._numbering, 1), np.zeros((self._numbering.count, 1))

        def collect(ids: Indices, rows: Indices, blocks: StreamBlocks) -> None:
            add_triplets(blocks.triplets, matrix)
            add_at_nodes(rows, blocks.residual, rhs)

        self._visit_cells(collect)
        fixed = np.zeros(rhs.shape, bool)
        fixed[rows[on_edges[~on_hole]]] = True
        fix(matrix, fixed)
        factors = LinearSolver(matrix, solver, quasi_definite=True)
        try:
            self.values += factors.solve(rhs * ~fixed)[0][rows, 0]
        finally:
            factors.close()

        pieces = nodes.spread(nodes.topology.site_pieces)
        lowest = boundary.sites[np.lexsort(boundary.start.T), 0]
        self.values -= self.values[lowest[np.unique(pieces[lowest], return_index=True)[1]]][pieces]

    def _visit_cells(self, collect: Callable[[Indices, Indices, StreamBlocks], None]) -> None:
        nodes, method = self._solution.nodes, self._solution.method
        cells, velocity = nodes.topology.cells, self._solution.interior.polynomials.coefficients
        n_k, inner = polynomial_count(method.order), polynomial_count(method.order - 2)

        def compute(batch: tuple[int, Indices]) -> tuple[Indices, Indices, StreamBlocks]:
            corners, ids = batch
            of_cells = nodes.of_cells(ids, corners)
            rows, n = self._numbering.rows[of_cells], of_cells.shape[1] + inner
            position = np.roll(np.arange(n), -inner)[:, None]
            scalar = Scalar(np.zeros((n, n + 1)), np.zeros((inner, n + 1)), position, np.zeros(n + 1), np.eye(n_k))
            triplets = empty_triplets(len(ids), rows.shape[1], 1)
            out = StreamBlocks(triplets, np.empty((*rows.shape, 1)), np.empty((len(ids), 1, n_k)))
            stream_blocks(cells, ids, rows, velocity, self.values[of_cells], workspace(method, corners), scalar, out)
            progress.advance(len(ids) / len(velocity))
            return ids, rows, out

        with Progress() as progress, progress.phase("stream function"):
            jobs = batches(cells.offsets, lambda corners: 5 * (corners * method.order) ** 2)
            run_parallel(compute, jobs, lambda result: collect(*result))

    @cached_property
    def polynomials(self) -> Polynomials:
        """Π0ψ."""
        degree, frames, velocity = self._solution.interior.polynomials
        coefficients = np.empty((len(frames), 1, velocity.shape[2]))
        self._visit_cells(lambda ids, _, blocks: coefficients.__setitem__(ids, blocks.polynomials))
        return Polynomials(degree, frames, coefficients)
