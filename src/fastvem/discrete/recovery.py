"""From node values back to the polynomials inside the cells, for any equation."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.driver import DescribedEquation, Recovered, recover_cells
from fastvem_kernels.equations.local import empty_local
from fastvem_kernels.space.frame import AREA
from fastvem_kernels.space.linear import project_linear
from fastvem_kernels.space.polynomials import evaluate
from fastvem_kernels.space.workspace import empty_space, lane_zeros, polynomial_count
from fastvem_kernels.sparse.scatter import add_at_nodes

from ..runtime.parallel import run_parallel
from ..runtime.progress import Progress
from .equation import Batch, Equation
from .nodes import Nodes
from .shapes import shaped_batches

_CELLS_AT_ONCE = 50_000


@cache
def _differentiation(degree: int) -> Floats:
    """(2, n, n): from coefficients to those of ∂/∂ξ and ∂/∂η."""
    total, of_eta = np.tril_indices(degree + 1)
    row, matrices = np.arange(len(total)), np.zeros((2, len(total), len(total)))
    matrices[0, row, row - total] = total - of_eta
    matrices[1, row, row - total - 1] = of_eta
    return matrices


@cache
def _raising(degree: int) -> Floats:
    """(2, n, n): from coefficients to those of the product with ξ and with η, without the degree above."""
    return np.asarray(_differentiation(degree).swapaxes(1, 2) != 0, np.float64)


class Polynomials(NamedTuple):
    """Some fields of one degree on each cell, in the monomials of the cell's frame."""

    degree: int
    frames: Floats  # (cells, 7)
    coefficients: Floats  # (cells, fields, n_degree)

    def at(self, cells: Indices, xy: Floats) -> Floats:
        """(fields, 3, ...): the value, ∂/∂x and ∂/∂y at the points xy (2, ...), whose `cells` broadcast to them."""
        shape = xy.shape[1:]
        flat_cells, flat_xy = np.broadcast_to(cells, shape).flatten(), np.ascontiguousarray(xy.reshape(2, -1))
        out = np.empty((self.coefficients.shape[1], 3, len(flat_cells)))
        evaluate(self.frames, self.coefficients, self.degree, flat_cells, flat_xy, out)
        return out.reshape(len(out), 3, *shape)

    def on(self, cells: Indices) -> "Polynomials":
        return Polynomials(self.degree, self.frames[cells], self.coefficients[cells])

    def joined(self, other: "Polynomials", first: int = 0) -> "Polynomials":
        """These fields, and the other's from the `first` on."""
        return self._replace(coefficients=np.concatenate((self.coefficients, other.coefficients[:, first:]), axis=1))

    def times_x(self) -> "Polynomials":
        """Cut off at this degree."""
        x, _, a, b, c, d, _ = self.frames.T[:, :, None, None]
        by_xi, by_eta = self.coefficients @ _raising(self.degree)[:, None]
        return self._replace(coefficients=x * self.coefficients + (d * by_xi - b * by_eta) / (a * d - b * c))

    def derivative(self, axis: int) -> "Polynomials":
        """By x or y."""
        shape = self.coefficients.shape  # One long product is far quicker than one for each cell.
        by_xi, by_eta = (self.coefficients.reshape(-1, shape[2]) @ _differentiation(self.degree)).reshape(2, *shape)
        along_xi, along_eta = self.frames[:, 2 + axis, None, None], self.frames[:, 4 + axis, None, None]
        return self._replace(coefficients=along_xi * by_xi + along_eta * by_eta)


class Interior(NamedTuple):
    """What undoing the condensation gives, on some cells."""

    polynomials: Polynomials  # Π0 of each field
    described: Polynomials  # Π0 of the further fields that the equation describes
    integrals: Floats  # (cells, fields)
    reactions: Floats  # (nodes, primal fields) these cells' share of the residual

    def on(self, rows: Indices) -> "Interior":
        return Interior(self.polynomials.on(rows), self.described.on(rows), self.integrals[rows], self.reactions)


def _recover_batches(
    nodes: Nodes,
    equation: Equation,
    values: Floats,
    ids: Indices,
    multipliers: Floats,
    reacting: int,
    collect: Callable[[Indices, Indices, Recovered], None],
) -> None:
    """`collect` gets each batch's places in `ids`, its nodes, and its results, with reactions for so many fields."""
    cells, order, layout = nodes.topology.cells, nodes.order, equation.layout
    n_k, fields = polynomial_count(order), layout.fields

    def compute(batch: Batch) -> tuple[Indices, Indices, Recovered]:
        at, of_cells = np.searchsorted(ids, batch.ids), nodes.of_cells(batch.ids, batch.shape.corners)
        space = empty_space(order, batch.shape.corners, equation.monomial, batch.shape.curved)
        local = empty_local(layout, order, batch.shape.corners, loads=equation.loads)
        zeros = lane_zeros(order, batch.shape.corners)
        out = Recovered(
            frames=np.empty((len(at), 7)),
            polynomials=np.empty((len(at), fields, n_k)),
            described=np.empty((len(at), equation.described, n_k)),
            integrals=np.empty((len(at), fields)),
            reactions=np.empty((*of_cells.shape, reacting)),
            unknowns=zeros(len(local.matrix)),
            expansion=zeros(n_k, n_k),
            row=zeros(n_k),
        )
        at_nodes = values[nodes.of_cells(batch.ids, batch.shape.corners, sided=True) if nodes.twins else of_cells]
        on_cells = cast(DescribedEquation, batch.equation)  # If it is not, it is never asked to describe.
        recover_cells(cells, batch.ids, at_nodes, multipliers[at], on_cells, space, local, out)
        return at, of_cells, out

    def count(result: tuple[Indices, Indices, Recovered]) -> None:
        collect(*result)
        progress.advance(len(result[0]) / len(ids))

    groups = shaped_batches(cells, order, lambda shape: 5 * (shape.corners * order) ** 2, ids)
    with Progress() as progress, progress.phase("recovery"):
        run_parallel(compute, (Batch(s, some, equation.on_cells(some, s)) for s, some in groups), count)


def recover(nodes: Nodes, equation: Equation, values: Floats, ids: Indices, multipliers: Floats) -> Interior:
    """The interior of the sorted cells `ids`, from values (nodes, fields) and their constraints' multipliers."""
    n_k, fields, primal = polynomial_count(nodes.order), equation.layout.fields, equation.layout.primal
    polynomials = Polynomials(nodes.order, np.empty((len(ids), 7)), np.empty((len(ids), fields, n_k)))
    described = np.empty((len(ids), equation.described, n_k))
    interior = Interior(
        polynomials,
        polynomials._replace(coefficients=described),
        np.empty((len(ids), fields)),
        np.zeros((nodes.count, primal)),
    )

    def collect(at: Indices, of_cells: Indices, out: Recovered) -> None:
        polynomials.frames[at], polynomials.coefficients[at] = out.frames, out.polynomials
        described[at], interior.integrals[at] = out.described, out.integrals
        add_at_nodes(of_cells, out.reactions, interior.reactions)

    _recover_batches(nodes, equation, values, ids, multipliers, primal, collect)
    return interior


def linear_interior(nodes: Nodes, values: Floats, moments: Floats | None) -> Interior:
    """What `recover` gives for all cells at order 1, but for the reactions. 1, ξ and η are orthonormal."""
    cells, count = nodes.topology.cells, len(nodes.topology.areas)
    frames, coefficients = np.empty((count, 7)), np.empty((count, values.shape[1], 3))
    most = np.diff(cells.offsets).max()

    def project(first: int) -> None:
        part = slice(first, first + _CELLS_AT_ONCE)
        project_linear(
            cells, nodes.topology.sites, values, first, np.empty((most, 2)), frames[part], coefficients[part]
        )

    run_parallel(project, range(0, count, _CELLS_AT_ONCE), lambda _: None)
    areas, polynomials = frames[:, AREA, None], Polynomials(1, frames, coefficients)
    given = np.empty((count, 0, 3)) if moments is None else moments / areas[:, None]
    return Interior(polynomials, Polynomials(1, frames, given), areas * coefficients[:, :, 0], np.empty((0, 0)))


def last_residuals(nodes: Nodes, equation: Equation, values: Floats, ids: Indices, multipliers: Floats) -> Floats:
    """Laid out as `nodes.of_corners`: each of these cells' own share of the last field's residual; zero elsewhere."""
    residuals, offsets = np.zeros(nodes.of_corners.shape), nodes.topology.cells.offsets

    def collect(at: Indices, _: Indices, out: Recovered) -> None:
        shares = out.reactions[..., -1].reshape(len(at), -1, nodes.order)
        residuals[offsets[ids[at], None] + np.arange(shares.shape[1])] = shares

    _recover_batches(nodes, equation, values, ids, multipliers, equation.layout.fields, collect)
    return residuals
