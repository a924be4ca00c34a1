"""The discrete solution: its node values, and the cells' polynomials that follow from them on demand."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.equations.driver import Recovered, recover_cells
from fastvem_kernels.space.polynomials import evaluate
from fastvem_kernels.space.quadrature import triangle_rule
from fastvem_kernels.space.workspace import Method, polynomial_count, workspace
from fastvem_kernels.sparse.scatter import add_at_nodes

from ..runtime.parallel import batches, run_parallel
from ..runtime.progress import Progress
from .assembly import quadrature_points
from .nodes import Nodes

U, V, P = 0, 1, 2
VALUE, BY_X, BY_Y = 0, 1, 2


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


class Interior(NamedTuple):
    """What undoing the condensation gives, on some cells."""

    polynomials: Polynomials  # Π0 of u, v and p
    integrals: Floats  # (cells, 3)
    reactions: Floats  # (nodes, 2) these cells' share of the momentum residual


@dataclass(frozen=True)
class Solution:
    """A solve keeps only this. The cells' interiors would take as much memory as the matrix, and many never ask."""

    nodes: Nodes
    method: Method
    values: Floats  # (nodes, 3) u, v and p
    force: Floats | None  # (cells, 2, n_k)
    pieces: Indices  # (cells,)
    closed: Mask  # (pieces,)
    multipliers: Floats  # (pieces,)
    twin_edges: Indices  # (2, e) the boundary edges that periodic sides pair

    def recover(self, ids: Indices) -> Interior:
        """The interior of the sorted cells `ids`, in that order."""
        cells, order = self.nodes.topology.cells, self.method.order
        n_k = polynomial_count(order)
        polynomials = Polynomials(order, np.empty((len(ids), 7)), np.empty((len(ids), 3, n_k)))
        interior = Interior(polynomials, np.empty((len(ids), 3)), np.zeros((self.nodes.count, 2)))

        def compute(batch: tuple[int, Indices]) -> tuple[Indices, Indices, Recovered]:
            corners, some = batch
            work, nodes, count = workspace(self.method, corners), self.nodes.of_cells(some, corners), len(some)
            shapes = (count, 7), (count, 3, n_k), (count, 3), (*nodes.shape, 2), (len(work.local.matrix),), (n_k, n_k)
            out = Recovered(*(np.empty(shape) for shape in shapes))
            force = np.zeros((count, 2, n_k)) if self.force is None else self.force[some]
            recover_cells(cells, some, self.values[nodes], force, self.multipliers[self.pieces[some]], work, out)
            return np.searchsorted(ids, some), nodes, out

        def collect(result: tuple[Indices, Indices, Recovered]) -> None:
            at, nodes, out = result
            polynomials.frames[at], polynomials.coefficients[at] = out.frames, out.polynomials
            interior.integrals[at] = out.integrals
            add_at_nodes(nodes, out.reactions, interior.reactions)
            progress.advance(len(at) / len(ids))

        with Progress() as progress, progress.phase("recovery"):
            run_parallel(compute, batches(cells.offsets, lambda corners: 5 * (corners * order) ** 2, ids), collect)
        return interior

    @cached_property
    def interior(self) -> Interior:
        return self.recover(np.arange(len(self.pieces)))

    @cached_property
    def velocity_noise(self) -> float:
        """Velocities that differ by less are round-off apart. In a fluid at rest, the pressure sets that scale."""
        width = float(np.sqrt(self.nodes.topology.boundary.loop_areas.sum()))
        largest = np.abs(self.values).max(axis=0)
        return float(1e-11 * largest[:P].max() + 1e-14 * largest[P] * width / self.method.viscosity)

    def samples(self, count: int) -> Iterator[tuple[Indices, Floats, Floats]]:
        """Batches of cells, their points (x, y, weight) of a rule of degree 2 count − 1, and the fields there."""
        cells, rule = self.nodes.topology.cells, triangle_rule(count)
        for corners, ids in batches(cells.offsets, lambda corners: 12 * (corners - 2) * rule.shape[1]):
            points = quadrature_points(cells, ids, corners, rule)
            yield ids, points, self.interior.polynomials.at(ids[:, None], points[:2])


# Each of these picks one quantity from what `Polynomials.at` gives.


def first_value(fields: Floats) -> Floats:
    return np.asarray(fields[0, VALUE])


def velocity(fields: Floats) -> Floats:
    return fields[:P, VALUE]


def speed(fields: Floats) -> Floats:
    return np.asarray(np.hypot(*velocity(fields)))


def pressure(fields: Floats) -> Floats:
    return np.asarray(fields[P, VALUE])


def vorticity(fields: Floats) -> Floats:
    return np.asarray(fields[V, BY_X] - fields[U, BY_Y])
