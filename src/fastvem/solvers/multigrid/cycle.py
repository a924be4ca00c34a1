"""The levels, and the cycle through them that stands for the matrix's inverse."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Mask
from fastvem_kernels.sparse.blocks import scale_both_sides, subtract_product
from fastvem_kernels.sparse.fixing import blocks_touching, change_axes
from fastvem_kernels.sparse.multigrid.coarsening import transfer
from fastvem_kernels.sparse.multigrid.triples import Values
from fastvem_kernels.sparse.scatter import BlockMatrix

from ...runtime.crew import Crew
from ..interface import Sliding, Stall, Structure, both_triangles
from ..scaling import pivot_sizes, to_unit_pivots
from .coarsening import Grid, along_edges, by_aggregation, coarsen
from .smoothing import Smoother
from .stretches import Stretches
from .tuning import Tuning

_COARSEST = 1500  # nodes
_FIXED_WEIGHT = 0.01
_PINNED_BELOW = 10  # nodes
_HIDDEN = 1e-3  # of a piece's least pivot on the finest level
_UNTURNED = Sliding(np.empty(0, np.int64), np.empty((0, 3, 3)))


class _Level(NamedTuple):
    smoother: Smoother
    stretches: Stretches
    down: tuple[Any, ...]  # these two are the arguments of `transfer`
    up: tuple[Any, ...]
    coarse_rhs: Values
    sliding: Sliding


@contextmanager
def _as_coarse_levels_see(matrix: BlockMatrix, structure: Structure) -> Iterator[None]:
    """In x and y at sliding nodes too, and with little of the diagonals of fixed unknowns, which mean nothing."""
    at = blocks_touching(matrix, structure.fixed[:, 0])[0]
    saved, (rows, fields) = matrix.blocks[at], np.nonzero(structure.fixed[:, :2])
    matrix.blocks[matrix.starts[rows], fields, fields] *= _FIXED_WEIGHT
    change_axes(matrix, structure.sliding.rows, structure.sliding.axes.swapaxes(1, 2))
    yield
    matrix.blocks[at] = saved


def _pin(grid: Grid, scale: Floats, chosen: Mask) -> None:
    """Hold the pressure of each of these closed pieces by a spring, at its heaviest node."""
    if len(nodes := np.flatnonzero(chosen[grid.pieces])):
        nodes = nodes[np.argsort(scale[nodes, 2])]
        pins = nodes[np.unique(grid.pieces[nodes], return_index=True)[1]]
        grid.matrix.blocks[grid.matrix.starts[pins], 2, 2] -= 1


def _hold_hidden_levels(grid: Grid, is_open: Mask, springs: Floats) -> None:
    """Where aggregates reach from inlet to outlet, a constant pressure pushes none of them. A spring holds it then."""
    blocks, diagonal, push = grid.matrix.blocks, grid.matrix.starts[:-1], np.zeros((len(grid.pieces), 3))
    subtract_product(grid.matrix, np.tile((0.0, 0, 1), (len(push), 1)), push)
    energies = push[:, 2] + sum(push[:, axis] ** 2 / blocks[diagonal, axis, axis] for axis in range(2))
    hidden = is_open & (np.abs(np.bincount(grid.pieces, energies, len(springs))) < _HIDDEN * springs)
    nodes = np.flatnonzero(hidden[grid.pieces])
    pieces, first = np.unique(grid.pieces[nodes], return_index=True)
    blocks[diagonal[nodes[first]], 2, 2] -= springs[pieces]


def _factorised(matrix: BlockMatrix) -> Any:
    from scipy.sparse.linalg import splu

    try:
        return splu(both_triangles(matrix).T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError as error:
        raise Stall("its coarsest level is singular") from error


class Cycle:
    """Each level's matrix is scaled to pivots of unit size, so that single precision serves any units and grading.

    A closed piece's pressure floats for as long as it can, since a pin on a fine level is felt only slowly.
    """

    def __init__(self, matrix: BlockMatrix, scale: Floats, structure: Structure, tuning: Tuning, crew: Crew) -> None:
        self._levels: list[_Level] = []
        grid = Grid(matrix, structure.laplacian, Stretches(structure.bounds), structure.pieces)
        floating, scale = structure.closed, scale / scale.max(axis=0)
        least_pivots = np.full(len(floating), np.inf)
        np.minimum.at(least_pivots, structure.pieces, scale[:, 2] ** -2)
        while len(scale) > _COARSEST or not self._levels:
            is_finest = not self._levels
            prolongator = (
                along_edges(*structure.on_edges) if is_finest and structure.on_edges else by_aggregation(grid, tuning)
            )
            if len(prolongator.roots) > 0.9 * len(scale) and not is_finest:  # Only separate pieces are left.
                break
            small = floating & (np.bincount(grid.pieces[prolongator.roots], minlength=len(floating)) < _PINNED_BELOW)
            _pin(grid, scale, small)
            smoother, units = Smoother(grid.matrix, grid.stretches, tuning.compensation, crew), 1 / scale[:, 1:]
            with _as_coarse_levels_see(matrix, structure) if is_finest else nullcontext():
                coarse, up, down = coarsen(grid, units, prolongator, tuning.stabilization, crew)
            if not structure.closed.all():
                _hold_hidden_levels(coarse, ~structure.closed, least_pivots)
            scale = to_unit_pivots(pivot_sizes(coarse.matrix))
            scale_both_sides(coarse.matrix, scale)
            ours, theirs = units[:, (0, 0, 1)].astype(np.float32, order="C"), scale.astype(np.float32)
            rhs = np.empty((len(scale), 3), np.float32)
            downward = (*down, ours, smoother.residual, theirs, rhs, False)
            sliding = structure.sliding if is_finest else _UNTURNED
            self._levels.append(_Level(smoother, grid.stretches, downward, (up, theirs, ours), rhs, sliding))
            grid, floating = coarse, floating & ~small
        _pin(grid, scale, floating)
        self._coarsest = _factorised(grid.matrix)

    def apply(self, crew: Crew, b: Values) -> tuple[Values, Floats]:
        """About A⁻¹b, and its residual, in arrays that the next call overwrites."""
        return self._solve(crew, b, 0), self._levels[0].smoother.residual

    def _solve(self, crew: Crew, b: Values, depth: int) -> Values:
        if depth == len(self._levels):
            return np.asarray(self._coarsest.solve(b.ravel().astype(float)), np.float32).reshape(-1, 3)
        smoother, stretches, down, (up, theirs, ours), coarse_rhs, sliding = self._levels[depth]
        # A level that is much smaller than the one above can afford two corrections.
        twice = depth > 0 and 5 * len(b) <= self._levels[depth - 1].stretches.rows
        for visit in range(1 + twice):
            smoother.sweep(crew, b, from_zero=visit == 0, with_residual=True)
            sliding.turn(smoother.residual, back=True)
            stretches.evenly(crew, transfer, *down, rows=len(coarse_rhs))
            correction = self._solve(crew, coarse_rhs, depth + 1)
            sliding.turn(smoother.x, back=True)
            stretches.evenly(crew, transfer, *up, theirs, correction, ours, smoother.x, True)
            sliding.turn(smoother.x)
        smoother.sweep(crew, b, from_zero=False, with_residual=depth == 0)
        return smoother.x
