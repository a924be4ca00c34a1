"""The discrete solution: its node values, and the cells' polynomials that follow from them on demand."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask
from fastvem_kernels.equations.navier_stokes import Linearisation
from fastvem_kernels.equations.stokes import Method

from .flow_equation import FlowEquation
from .medium import Medium
from .nodes import Nodes
from .recovery import Interior, Polynomials, last_residuals, linear_interior, recover
from .shapes import quadrature_points, shaped_batches
from .stokes_equation import StokesEquation

U, V, P = 0, 1, 2
VALUE, BY_X, BY_Y = 0, 1, 2


@dataclass(frozen=True)
class Solution:
    """A solve keeps only this. The cells' interiors would take as much memory as the matrix, and many never ask."""

    nodes: Nodes
    method: Method  # Where the medium varies, its viscosity is one over the largest mobility.
    medium: Medium
    values: Floats  # (nodes and twins, 3) u, v and p
    force: Floats | None  # (cells, 2, n_k) its moments, with the depth
    pieces: Indices  # (cells,)
    closed: Mask  # (pieces,)
    multipliers: Floats  # (cells,)
    twin_edges: Indices  # (2, e) the boundary edges that periodic sides pair
    pressure_jumps: Floats  # (nodes,) what is added to the pressure that periodic twins share
    edge_kinds: Indices  # these two as in `BoundaryValues`
    edge_samples: Floats
    friction: Floats  # (boundary edges,) one over the slip length, or 0
    about: Linearisation | None = None  # of the last system, unless the problem is linear

    @property
    def _equation(self) -> StokesEquation:
        if self.about:
            return FlowEquation(self.nodes, self.method, self.medium, self.about, moments=self.force)
        return StokesEquation(self.nodes, self.method, self.medium, moments=self.force)

    def recover(self, ids: Indices) -> Interior:
        """The interior of the sorted cells `ids`, in that order."""
        return recover(self.nodes, self._equation, self.values, ids, self.multipliers[ids])

    def mass_residuals(self, ids: Indices) -> Floats:
        """(corners, k), for the sorted cells `ids`. Those of a cell add up to the net flux into it."""
        return last_residuals(self.nodes, self._equation, self.values, ids, self.multipliers[ids])

    @cached_property
    def interior(self) -> Interior:
        if self.method.order == 1 and not self.medium.material:
            return linear_interior(self.nodes, self.values, self.force)
        return self.recover(np.arange(len(self.pieces)))

    @cached_property
    def velocity_noise(self) -> float:
        """Velocities that differ by less are round-off apart. In a fluid at rest, the pressure sets that scale."""
        width = float(np.sqrt(self.nodes.topology.boundary.loop_areas.sum()))
        largest = np.abs(self.values).max(axis=0)
        return float(1e-11 * largest[:P].max() + 1e-14 * largest[P] * width / self.method.viscosity)

    @property
    def is_at_rest(self) -> bool:
        return bool(np.abs(self.values[:, :P]).max() <= self.velocity_noise)

    def stressed(self, interior: Interior) -> Polynomials:
        """The fields that `stress` takes."""
        return interior.polynomials.joined(interior.described, 2) if self.medium.material else interior.polynomials

    def stress(self, fields: Floats) -> Floats:
        """σxx, σxy and σyy."""
        if self.medium.material:
            viscous = fields[P + 1 :, VALUE].copy()
        else:
            by_x, by_y = fields[:P, BY_X], fields[:P, BY_Y]
            viscous = self.method.viscosity * np.array((2 * by_x[U], by_y[U] + by_x[V], 2 * by_y[V]))
        viscous[::2] -= fields[P, VALUE]
        return viscous

    def samples(self, count: int) -> Iterator[tuple[Indices, Floats, Floats]]:
        """Batches of cells, their points (x, y, weight) of a rule of degree 2 count − 1, and the fields there."""
        cells, order = self.nodes.topology.cells, self.method.order
        for shape, ids in shaped_batches(cells, order, lambda shape: 12 * shape.points(count)):
            points = quadrature_points(cells, ids, shape, order, count)
            points[2] *= self.nodes.depths(points[0])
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


def shear_rate(fields: Floats, axisymmetric: bool = False) -> Floats:
    """√(2 ε:ε). The hoop strain u / x is taken from div u = 0, which holds on the axis too."""
    stretching = np.hypot(fields[U, BY_X], fields[V, BY_Y])
    if axisymmetric:
        stretching = np.hypot(stretching, fields[U, BY_X] + fields[V, BY_Y])
    return np.asarray(np.hypot(np.sqrt(2) * stretching, fields[U, BY_Y] + fields[V, BY_X]))
