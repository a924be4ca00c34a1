"""From cells to the sparse system: batches of cell blocks, as COO triplets, summed into a pattern."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.dense.lanes import WIDTH
from fastvem_kernels.equations.driver import Blocks
from fastvem_kernels.space.workspace import polynomial_count
from fastvem_kernels.sparse.scatter import BlockMatrix, add_at_nodes, add_triplets, empty_triplets

from ..errors import SolverError
from ..runtime.parallel import Turn, run_parallel, with_turns
from ..runtime.progress import Progress
from .equation import Batch, Equation
from .numbering import Numbering
from .pattern import Pattern
from .shapes import Shape, shaped_batches


class Functional(NamedTuple):
    """A load or the constraint, after condensation."""

    vector: Floats  # (rows, fields)
    interior: Floats  # (cells,) minus the constraint's value on the interior unknowns that it causes as a load


class Response(NamedTuple):
    """A batch's condensed loads, one by one."""

    corners: int
    ids: Indices
    border: Floats  # (loads, cells, nodes, fields)
    corner: Floats  # (loads, cells)


@dataclass
class Assembled:
    matrix: BlockMatrix
    constraint: Functional
    spread: Floats  # (rows, fields) the constraint's column, with each cell's share times the equation's `spreading`
    constant: Floats  # (rows,) the dofs of the constant 1
    load: Functional  # zero unless the equation has just one
    responses: list[Response] = field(default_factory=list)  # if it has several


def matrix_batches(numbering: Numbering, ids: Indices) -> Iterator[tuple[Shape, Indices]]:
    """These cells, in batches whose matrices take a few megabytes."""
    cells, order = numbering.nodes.topology.cells, numbering.nodes.order
    twins = numbering.nodes.twins
    for some, size in ((ids[~twins.cells[ids]], 5), (ids[twins.cells[ids]], 20)) if twins else ((ids, 5),):

        def values(shape: Shape, size: int = size) -> int:
            return size * (shape.corners * order + numbering.inner) ** 2

        yield from shaped_batches(cells, order, values, some)


def zero_functional(numbering: Numbering, fields: int) -> Functional:
    return Functional(np.zeros((numbering.count, fields)), np.zeros(len(numbering.nodes.topology.areas)))


def _add(total: Functional, ids: Indices, rows: Indices, border: Floats, corner: Floats) -> None:
    add_at_nodes(rows, border, total.vector)
    total.interior[ids] = corner


def _sum_over_team(numbering: Numbering, *arrays: Floats) -> None:
    """Every process gets whole vectors. Only the matrix stays in parts."""
    for array in arrays:
        numbering.team.sum(array)


def _unsound(numbering: Numbering, cell: int, equation: Equation) -> SolverError:
    cells = numbering.nodes.topology.cells
    x, y = cells.points[cells.connectivity[cells.offsets[cell]]]
    remedy = "Use the orthonormal basis" if equation.monomial else "Use a less extreme cell there"
    return SolverError(
        f"round-off has ruined the matrices of cell {cell}, at ({x:.9g}, {y:.9g}), at order {numbering.nodes.order}. "
        f"{remedy}, or a lower order."
    )


def batch_blocks(numbering: Numbering, equation: Equation, batch: Batch, rows: Indices, upper: bool = True) -> Blocks:
    """The condensed matrices and loads of cells with these rows (cells, kept nodes)."""
    (count, nodes), layout = rows.shape, equation.layout
    blocks = Blocks(
        triplets=empty_triplets(count, nodes, layout.fields, upper),
        border=np.empty((equation.loads + 2 - layout.symmetric, count, nodes, layout.fields)),
        corner=np.empty((equation.loads + 1, count)),
        constant=np.empty((count, min(numbering.inner, polynomial_count(numbering.nodes.order - 2)))),
        sound=np.empty(count, bool),
        upper=upper,
    )
    equation.condense(numbering, batch, rows, blocks)
    return blocks


def assemble(pattern: Pattern, equation: Equation, progress: Progress) -> Assembled:
    """New values for the pattern, and the equation's loads."""
    numbering, fields = pattern.numbering, equation.layout.fields
    assert equation.layout.symmetric or not pattern.symmetric
    constraint, load = zero_functional(numbering, fields), zero_functional(numbering, fields)
    spread = constraint.vector if equation.spreading is None else np.zeros_like(constraint.vector)
    out = Assembled(pattern.zeros(fields), constraint, spread, np.zeros(numbering.count), load)

    def compute(batch: Batch) -> tuple[Batch, Indices, Blocks]:
        rows = numbering.of_cells(batch.ids, batch.shape.corners)
        return batch, rows, batch_blocks(numbering, equation, batch, rows, pattern.symmetric)

    def compute_and_add(job: tuple[Batch, Turn]) -> tuple[Batch, Indices, Blocks]:
        """The caller is busy with the user's fields. A fixed order gives the same sums in every run."""
        batch, turn = job
        try:
            _, rows, blocks = compute(batch)
            turn.wait()
            add_triplets(blocks.triplets, out.matrix)
        finally:
            turn.end()
        return batch, rows, blocks._replace(triplets=empty_triplets(0, 0, fields))

    def collect(result: tuple[Batch, Indices, Blocks]) -> None:
        (shape, ids, _), rows, blocks = result
        if not blocks.sound.all():
            # A cell shares its verdict with those in the other lanes, so each of them goes again alone.
            suspects = ids[np.argmin(blocks.sound) :][:WIDTH, None]
            verdicts = [compute(Batch(shape, one, equation.on_cells(one, shape)))[2].sound[0] for one in suspects]
            raise _unsound(numbering, suspects[np.argmin(verdicts), 0], equation)
        _add(constraint, ids, rows, blocks.border[-1], blocks.corner[-1])
        if equation.spreading is not None:
            add_at_nodes(rows, blocks.border[equation.loads] * equation.spreading[ids, None, None], spread)
        out.constant[numbering.of_inner(ids)[:, : blocks.constant.shape[1]]] = blocks.constant
        if equation.loads == 1:
            _add(load, ids, rows, blocks.border[0], blocks.corner[0])
        elif equation.loads:
            out.responses.append(
                Response(shape.corners, ids, blocks.border[: equation.loads].copy(), blocks.corner[:-1])
            )
        progress.advance(len(ids) / len(numbering.own_cells))

    groups = matrix_batches(numbering, numbering.own_cells)
    jobs = (Batch(shape, ids, equation.on_cells(ids, shape)) for shape, ids in groups)
    run_parallel(compute_and_add, with_turns(jobs), collect)
    _sum_over_team(numbering, out.constant, *constraint, *load, *[spread] * (equation.spreading is not None))
    out.constant[numbering.all_rows] = 1
    return out


def combine_loads(numbering: Numbering, assembled: Assembled, weights: Floats) -> Functional:
    """The sum of the loads that assembly kept apart, with these weights (cells, loads)."""
    load = zero_functional(numbering, assembled.matrix.blocks.shape[1])

    def compute(response: Response) -> tuple[Indices, Indices, Floats, Floats]:
        corners, ids, *parts = response
        border, corner = (np.einsum("cl,lc...->c...", weights[ids], part, order="C") for part in parts)
        return ids, numbering.of_cells(ids, corners), border, corner

    run_parallel(compute, assembled.responses, lambda result: _add(load, *result))
    _sum_over_team(numbering, *load)
    return load
