"""What the fluid is like, cell by cell. It holds none of the user's functions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask, owners_of
from fastvem_kernels.equations.materials import DARCY, Material
from fastvem_kernels.space.quadrature import gauss
from fastvem_kernels.space.weights import Samples

from ..inputs.cell_fields import CellField
from ..inputs.laws import Law
from .coefficients import Coefficient, sampled, values_at
from .constraints import Constraints
from .nodes import Nodes
from .twins import facing_half_edges, with_twins

_FEW = 16  # An array with no more values stands for regions.
_SHARP = 1.5  # In any other, neighbours must differ by this factor.
_SLIGHT = 1.001
_SLOPING = 1.02  # A function that changes so much within two cells may hide a jump between them.
_DEPTHS = np.array((1e-3, 1e-2))  # into a cell, as shares of its width


@dataclass(frozen=True)
class Materials:
    """As they were stated."""

    viscosity: CellField
    resistance: CellField
    axisymmetric: bool
    is_by_cell: bool  # The viscosity is an array, which may well sample a smooth field.
    laws: tuple[Law, ...] = ()  # of the shear rate
    law_of: CellField | None = None  # each cell's, or −1. Its `viscosity` then only holds the place
    density: CellField | None = None

    @property
    def resists(self) -> bool:
        return bool(self.resistance.functions or self.resistance.constants.any())

    def on(self, ancestors: Indices) -> "Materials":
        viscosity, resistance = self.viscosity.on(ancestors), self.resistance.on(ancestors)
        law_of, density = (field and field.on(ancestors) for field in (self.law_of, self.density))
        return replace(self, viscosity=viscosity, resistance=resistance, law_of=law_of, density=density)

    @property
    def is_linear(self) -> bool:
        return not (self.laws or self.density)

    def laws_of(self, count: int) -> Indices:
        """For each of so many cells."""
        return self.law_of.of_cells(count).astype(np.int64) if self.law_of else np.full(count, -1)


@dataclass(frozen=True)
class Medium:
    material: Material | None  # None for one viscosity alone in the plane, which is the paper's case
    areas: Floats
    viscosities: Floats  # (cells,) the means
    resistances: Floats
    on_edges: Floats  # (boundary edges, k + 2) the viscosity at Gauss points, where a condition needs it
    laplacian: float  # as in `Material`. The cells' natural condition is (σ − laplacian ∇uᵀ) n.
    advections: Floats | float = 0.0  # (cells,) ρ U √|K|

    @cached_property
    def mobilities(self) -> Floats:
        """(cells,): the divergence that a unit of pressure causes, in a flow on the scale of the cell."""
        return 1 / (self.viscosities + self.advections + DARCY * self.resistances * self.areas)

    def stiffnesses(self, order: int) -> Floats:
        """(cells,): the viscosity, and the resistance on the scale that this order resolves."""
        return self.viscosities + self.resistances * self.areas / order**2

    def scaled(self, factor: float) -> "Medium":
        """With the viscosity in the cells times this."""
        if not (material := self.material):
            return self
        samples = material.viscosity._replace(values=material.viscosity.values * factor)
        return replace(self, material=material._replace(viscosity=samples))


def plain_medium(nodes: Nodes, viscosity: float, full_stress: bool = False) -> Medium:
    areas, on_edges = nodes.topology.areas, np.full((len(nodes.of_boundary), nodes.order + 2), viscosity)
    viscosities, resistances = (np.broadcast_to(value, len(areas)) for value in (viscosity, 0.0))
    return Medium(None, areas, viscosities, resistances, on_edges, 0.0 if full_stress else viscosity)


class Sampled(NamedTuple):
    """The materials on one mesh. There is no `viscosity` in the paper's case."""

    viscosity: Coefficient | None
    resistance: Coefficient
    laws: Indices  # (cells,)

    @property
    def ranges(self) -> Floats | None:
        """(2, cells): the least and the largest viscosity."""
        if not self.viscosity:
            return None
        return np.where(self.laws < 0, (self.viscosity.least, self.viscosity.most), np.array([[0], [np.inf]]))


def sample(nodes: Nodes, materials: Materials) -> Sampled:
    zeros = np.broadcast_to(0.0, len(nodes.topology.areas))
    resistance = Coefficient(Samples(), zeros, zeros, zeros)
    if materials.viscosity.is_constant and materials.is_linear and not (materials.resists or materials.axisymmetric):
        return Sampled(None, resistance, np.empty(0, np.int64))
    if materials.resists:
        resistance = sampled(nodes, materials.resistance, is_viscosity=False)
    return Sampled(sampled(nodes, materials.viscosity, is_viscosity=True), resistance, materials.laws_of(len(zeros)))


def _jumps_between(materials: Materials, viscosity: Coefficient, ours: Indices, theirs: Indices) -> Mask:
    """For these pairs of cells. A field does if their values lie farther apart than they range within the two."""
    field, least, most = materials.viscosity, np.log(viscosity.least), np.log(viscosity.most)
    is_stepwise = not materials.is_by_cell or len(np.unique(least)) <= _FEW
    spreads, gaps = most - least, np.maximum(least[theirs] - most[ours], least[ours] - most[theirs])
    jumps = gaps > spreads[ours] + spreads[theirs] + np.log(_SLIGHT if is_stepwise else _SHARP)
    return np.asarray(jumps | (field.choices[field.rows(ours)] != field.choices[field.rows(theirs)]))


def _hidden_jumps(nodes: Nodes, field: CellField, viscosity: Coefficient, facing: Indices, owners: Indices) -> Mask:
    """For each half-edge: whether the values on its two sides stay apart as they are taken closer to it."""
    topology, spreads, jumps = nodes.topology, viscosity.most / viscosity.least, np.zeros(len(facing), bool)
    if spreads.max() ** 2 <= _SLOPING:
        return jumps
    at = np.flatnonzero((facing >= 0) & (spreads[owners] * spreads[owners[facing]] > _SLOPING))
    normals, logs = topology.edge_normals(at, np.array([0.5])), np.zeros((len(facing), 2))
    widths = np.minimum(topology.areas[owners[at], None] / np.sum(normals**2, axis=0), 1)
    x, y = topology.edge_points(at, np.array([0.5])) - normals * widths * _DEPTHS
    logs[at] = np.log(values_at(field, owners[at], x, y, may_vanish=False))
    near, far = np.abs(logs[at] - logs[facing[at]]).T
    jumps[at] = near > np.maximum(far / 2, np.log(_SLIGHT))
    return jumps


def _on_edges(nodes: Nodes, field: CellField, viscosity: Coefficient, edges: Indices) -> Floats:
    boundary, fractions = nodes.topology.boundary, gauss(nodes.order + 2)[0]
    values = np.repeat(viscosity.means[boundary.cells, None], len(fractions), axis=1)
    edges = edges[(viscosity.least < viscosity.most)[boundary.cells[edges]]]
    xy = nodes.topology.edge_points(boundary.corners[edges], fractions)
    values[edges] = values_at(field, boundary.cells[edges], xy[0], xy[1], may_vanish=True)
    return values


def medium_of(nodes: Nodes, materials: Materials, on_mesh: Sampled, constraints: Constraints) -> tuple[Medium, Nodes]:
    """The medium, and the nodes with a further pressure wherever its viscosity jumps."""
    field, topology, (viscosity, resistance, laws) = materials.viscosity, nodes.topology, on_mesh
    if not viscosity:
        return plain_medium(nodes, float(field.constants[0, 0]), constraints.full_stress), nodes
    on_edges = _on_edges(
        nodes, field, viscosity, np.union1d(constraints.pressure_ends, np.flatnonzero(constraints.friction))
    )
    laplacian = 0.0 if constraints.full_stress or materials.laws else float(viscosity.least.min())
    material = Material(viscosity.samples, resistance.samples, materials.axisymmetric, laplacian)
    medium = Medium(material, topology.areas, viscosity.means, resistance.means, on_edges, laplacian)
    if not field.is_constant or np.ptp(laws):
        facing, owners = facing_half_edges(topology, constraints.twin_edges), owners_of(topology.cells.offsets)
        is_cut = (facing >= 0) & _jumps_between(materials, viscosity, owners, owners[facing])
        is_cut |= _hidden_jumps(nodes, field, viscosity, facing, owners)
        is_cut |= (facing >= 0) & (laws[owners] != laws[owners[facing]])
        if is_cut.any():
            nodes = with_twins(nodes, facing, is_cut, constraints.same_as, viscosity.means[owners])
    return medium, nodes
