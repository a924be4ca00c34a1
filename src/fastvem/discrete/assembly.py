"""From cells to the sparse system: batches of cell blocks, as COO triplets, summed into a pattern built once."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices
from fastvem_kernels.equations.driver import Blocks, cell_blocks, force_moments
from fastvem_kernels.equations.linear import linear_blocks, scratch
from fastvem_kernels.space.quadrature import cell_quadrature, triangle_rule
from fastvem_kernels.space.workspace import Method, polynomial_count, workspace
from fastvem_kernels.sparse.graph import node_graph
from fastvem_kernels.sparse.scatter import BlockMatrix, add_at_nodes, add_triplets, empty_triplets

from ..errors import SolverError
from ..inputs.fields import Field, evaluate
from ..runtime.parallel import batches, run_parallel
from ..runtime.progress import Progress
from .numbering import Numbering


class Batch(NamedTuple):
    corners: int
    ids: Indices
    force: Floats  # (cells, 2, P), or (cells, 2, 0) for none


class Functional(NamedTuple):
    """A load or the pressure's integral, after condensation."""

    vector: Floats  # (rows, 3)
    pressure: Floats  # (cells,) minus the integral of the interior pressure that it causes as a load


class Load(NamedTuple):
    condensed: Functional
    moments: Floats | None  # (cells, 2, n_k): ∫ f q_i, from which the interior is recovered


class Response(NamedTuple):
    """A batch's condensed loads for each unit moment of the force."""

    border: Floats  # (2, moments, cells, nodes, 3)
    corner: Floats  # (2, moments, cells)


@dataclass
class Assembled:
    matrix: BlockMatrix
    integral: Functional
    constant: Floats  # (rows,) the pressure dofs of the constant 1
    load: Load
    responses: list[Response] = field(default_factory=list)


def inner_nodes(order: int, condense: str) -> int:
    """How many block rows a cell keeps for itself: its moments, and with "none" its bubbles too."""
    return {"interior": 0, "bubbles": polynomial_count(order - 2), "none": polynomial_count(order - 1)}[condense]


def matrix_blocks(offsets: Indices, order: int, inner: int) -> float:
    """About how many blocks the upper triangle has: each cell's pairs of nodes, less those that its edges share."""
    corners = np.diff(offsets).astype(float)
    return float(np.sum((corners * order + inner) ** 2 / 2 - corners * order * (order + 1) / 4 + corners * order / 4))


def empty_matrix(numbering: Numbering, block_size: int) -> BlockMatrix:
    starts, columns = node_graph(*numbering.flattened(), numbering.count, upper=True)
    return BlockMatrix(starts, columns, np.zeros((len(columns), block_size, block_size)))


def quadrature_points(cells: Cells, ids: Indices, corners: int, rule: Floats) -> Floats:
    """(3, len(ids), points): x, y and weight."""
    points = np.empty((3, len(ids), (corners - 2) * rule.shape[1]))
    cell_quadrature(cells, ids, rule, points)
    return points


def _batches(numbering: Numbering, force: Field | None) -> Iterator[Batch]:
    """The force is evaluated here, on the calling thread: users' functions need not be thread-safe."""
    cells, order = numbering.nodes.topology.cells, numbering.nodes.order
    for corners, ids in batches(cells.offsets, lambda n: 5 * (n * order + numbering.inner) ** 2, numbering.own_cells):
        values = np.empty((len(ids), 2, 0))
        if force is not None:
            x, y, _ = quadrature_points(cells, ids, corners, triangle_rule(order + 1))
            values = np.ascontiguousarray(evaluate("body_force", force, 2, x, y).swapaxes(0, 1))
        yield Batch(corners, ids, values)


def _empty_functional(numbering: Numbering) -> Functional:
    return Functional(np.zeros((numbering.count, 3)), np.zeros(len(numbering.nodes.topology.cells.offsets) - 1))


def _empty_load(numbering: Numbering, force: Field | None) -> Load:
    condensed = _empty_functional(numbering)
    shape = len(condensed.pressure), 2, polynomial_count(numbering.nodes.order)
    return Load(condensed, None if force is None else np.zeros(shape))


def _add(total: Functional, ids: Indices, rows: Indices, border: Floats, corner: Floats) -> None:
    add_at_nodes(rows, border, total.vector)
    total.pressure[ids] = corner


def _sum_over_team(numbering: Numbering, *arrays: Floats | None) -> None:
    """Every process gets whole vectors. Only the matrix stays in parts."""
    for array in arrays:
        if array is not None:
            numbering.team.sum(array)


def _unsound(cells: Cells, cell: int, method: Method) -> SolverError:
    x, y = cells.points[cells.connectivity[cells.offsets[cell]]]
    remedy = "Use the orthonormal basis" if method.monomial else "Use a less extreme cell there"
    return SolverError(
        f"round-off has ruined the matrices of cell {cell}, at ({x:.9g}, {y:.9g}), at order {method.order}. "
        f"{remedy}, or a lower order."
    )


def batch_blocks(
    numbering: Numbering, method: Method, batch: Batch, reusable: bool = False
) -> tuple[Indices, Indices, Blocks]:
    """The batch's cells, their rows, and their condensed matrices and loads."""
    cells, rows = numbering.nodes.topology.cells, numbering.of_cells(batch.ids, batch.corners)
    (count, nodes), n_k, forced = rows.shape, polynomial_count(method.order), bool(batch.force.size)
    loads = 2 * n_k if reusable else int(forced)
    blocks = Blocks(
        triplets=empty_triplets(count, nodes, 3),
        border=np.empty((loads + 1, count, nodes, 3)),
        corner=np.empty((loads + 1, count)),
        force=np.empty((count, 2, n_k if forced else 0)),
        constant=np.empty((count, min(numbering.inner, polynomial_count(method.order - 2)))),
        sound=np.empty(count, bool),
    )
    is_plain = not (method.beta or method.enhanced or numbering.inner or reusable)
    if method.order == 1 and is_plain and not numbering.folds(rows):
        linear_blocks(cells, batch.ids, rows, batch.force, triangle_rule(2), method, scratch(nodes), blocks)
    else:
        work = workspace(method, batch.corners, numbering.inner, loads)
        cell_blocks(cells, batch.ids, rows, batch.force, work, blocks)
    return batch.ids, rows, blocks


def assemble(
    numbering: Numbering, method: Method, force: Field | None, progress: Progress, reusable: bool = False
) -> Assembled:
    """The matrix and the force's load. If `reusable`, `force` must be None, and `reload` gives any load later."""
    cells, n_k = numbering.nodes.topology.cells, polynomial_count(method.order)
    constant = np.zeros(numbering.count)
    out = Assembled(empty_matrix(numbering, 3), _empty_functional(numbering), constant, _empty_load(numbering, force))

    def collect(result: tuple[Indices, Indices, Blocks]) -> None:
        ids, rows, blocks = result
        if not blocks.sound.all():
            raise _unsound(cells, ids[np.argmin(blocks.sound)], method)
        add_triplets(blocks.triplets, out.matrix)
        _add(out.integral, ids, rows, blocks.border[-1], blocks.corner[-1])
        constant[numbering.of_inner(ids)[:, : blocks.constant.shape[1]]] = blocks.constant
        if out.load.moments is not None:
            _add(out.load.condensed, ids, rows, blocks.border[0], blocks.corner[0])
            out.load.moments[ids] = blocks.force
        if reusable:
            used = n_k if method.enhanced else polynomial_count(method.order - 1)
            parts = (a[:-1].reshape(2, n_k, *a.shape[1:])[:, :used].copy() for a in (blocks.border, blocks.corner))
            out.responses.append(Response(*parts))
        progress.advance(len(ids) / len(numbering.own_cells))

    run_parallel(lambda batch: batch_blocks(numbering, method, batch, reusable), _batches(numbering, force), collect)
    _sum_over_team(numbering, constant, *out.integral, *out.load.condensed, out.load.moments)
    constant[numbering.rows] = 1
    return out


def reload(numbering: Numbering, method: Method, force: Field | None, responses: list[Response]) -> Load:
    """The load of a new force, from the responses that a reusable assembly kept."""
    cells, load = numbering.nodes.topology.cells, _empty_load(numbering, force)
    all_moments = load.moments
    if all_moments is None:
        return load

    def compute(job: tuple[Batch, Response]) -> tuple[Indices, Indices, Floats, Floats]:
        (corners, ids, values), response = job
        work, moments = workspace(method, corners), np.empty((len(ids), *all_moments.shape[1:]))
        force_moments(cells, ids, method.order, values, work.rule, work.basis, moments)
        all_moments[ids] = moments
        used = moments[:, :, : response.corner.shape[1]]
        border, corner = (np.einsum("cam,amc...->c...", used, part, order="C") for part in response)
        return ids, numbering.of_cells(ids, corners), border, corner

    jobs = zip(_batches(numbering, force), responses, strict=True)
    run_parallel(compute, jobs, lambda result: _add(load.condensed, *result))
    _sum_over_team(numbering, *load.condensed, all_moments)
    return load
