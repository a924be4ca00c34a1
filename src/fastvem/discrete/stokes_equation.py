"""The Stokes equation, as assembly and recovery take it."""

from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Floats, Indices
from fastvem_kernels.equations.driver import Blocks, CellEquation
from fastvem_kernels.equations.forms import empty_forms
from fastvem_kernels.equations.materials import DESCRIBED, MaterialCell, empty_weighted
from fastvem_kernels.equations.stokes import LAYOUT, Method, StokesCell
from fastvem_kernels.equations.stokes_order_one import linear_blocks, scratch
from fastvem_kernels.space.cell import field_moments
from fastvem_kernels.space.quadrature import triangle_rule
from fastvem_kernels.space.workspace import empty_space, polynomial_count, ring_order

from ..inputs.cell_fields import CellField
from ..runtime.parallel import run_parallel
from ..runtime.team import Team
from .assembly import Assembled, Functional, combine_loads, matrix_batches, zero_functional
from .equation import Batch, Equation
from .medium import Medium
from .nodes import Nodes
from .numbering import Numbering
from .overreach import own_values
from .shapes import Shape, quadrature_points


class Load(NamedTuple):
    condensed: Functional
    moments: Floats | None  # (cells, 2, n_k): ∫ f q_i, from which the interior is recovered


def _tested_moments(method: Method) -> int:
    """How many moments of each component of the force the load depends on."""
    return polynomial_count(method.order if method.enhanced else method.order - 1)


def force_values(nodes: Nodes, ids: Indices, shape: Shape, force: CellField | None, with_depth: bool = True) -> Floats:
    """(cells, 2, P) times the depth, or (cells, 2, 0) for no force."""
    if force is None:
        return np.empty((len(ids), 2, 0))
    x, y, _ = points = quadrature_points(nodes.topology.cells, ids, shape, nodes.order, nodes.order + 1)
    values = own_values(nodes.topology, ids, points, nodes.order + 1, force.at(ids, x, y))
    if nodes.axisymmetric and with_depth:
        values *= nodes.depths(x)
    return np.ascontiguousarray(values.swapaxes(0, 1))


class StokesEquation(Equation):
    """Its load comes from a `force`, whose `moments` assembly then fills in, or from moments that are known.

    If it is `reusable`, it has instead a load for each unit moment, from which `reload` gives that of any force.
    """

    layout = LAYOUT

    def __init__(
        self,
        nodes: Nodes,
        method: Method,
        medium: Medium,
        force: CellField | None = None,
        moments: Floats | None = None,
        reusable: bool = False,
    ) -> None:
        self._nodes, self.method, self.medium, self._force = nodes, method, medium, force
        self.monomial = method.monomial
        n_k, tested = polynomial_count(method.order), _tested_moments(method)
        self.moments = moments if force is None else np.zeros((len(nodes.topology.areas), 2, n_k))
        self.described = DESCRIBED if medium.material else 2 * (self.moments is not None)
        self.spreading = medium.mobilities if medium.material else None
        self._shared_loads = np.zeros((2 * tested * reusable, 2, n_k))
        self._shared_loads[:, :, :tested] = np.eye(2 * tested).reshape(-1, 2, tested)[: len(self._shared_loads)]
        self.loads = len(self._shared_loads) if self.moments is None else 1

    def known_moments(self, team: Team) -> Floats | None:
        """After assembly, those of all cells. From then on they stand for the force."""
        if self._force and self.moments is not None:
            team.sum(self.moments)
        self._force = None
        return self.moments

    def on_cells(self, ids: Indices, shape: Shape) -> CellEquation:
        order = self.method.order
        force = force_values(self._nodes, ids, shape, self._force)
        moments = np.empty((0, 2, 0)) if self.moments is None else self.moments
        cell = StokesCell(self.method, force, moments, self._shared_loads, empty_forms(order, *shape))
        if not self.medium.material:
            return cell
        ring = shape.corners * ring_order(order, shape.curved)
        return MaterialCell(
            cell, self.medium.material, empty_weighted(order, shape.corners, shape.points(order + 1), ring)
        )

    def condense(self, numbering: Numbering, batch: Batch, rows: Indices, out: Blocks) -> None:
        method, has_plain_load = self.method, self.loads == (self._force is not None)
        is_plain = (
            has_plain_load
            and out.upper
            and not (method.beta or method.enhanced or method.full_stress or numbering.inner)
        )
        if method.order == 1 and is_plain and isinstance(batch.equation, StokesCell) and not numbering.folds(rows):
            cells = self._nodes.topology.cells
            linear_blocks(cells, batch.ids, rows, batch.equation, triangle_rule(2), scratch(rows.shape[1]), out)
        else:
            super().condense(numbering, batch, rows, out)


def force_moments(numbering: Numbering, force: CellField, with_depth: bool = True) -> Floats:
    """(cells, 2, n_k), without assembly."""
    nodes = numbering.nodes
    cells, order = nodes.topology.cells, nodes.order
    moments = np.zeros((len(cells.offsets) - 1, 2, polynomial_count(order)))

    def integrate(job: tuple[Shape, Indices, Floats]) -> None:
        shape, ids, values = job
        field_moments(cells, ids, values, empty_space(order, shape.corners, curved=shape.curved), moments)

    groups = matrix_batches(numbering, numbering.own_cells)
    jobs = ((shape, ids, force_values(nodes, ids, shape, force, with_depth)) for shape, ids in groups)
    run_parallel(integrate, jobs, lambda _: None)
    return numbering.team.sum(moments)


def reload(numbering: Numbering, method: Method, force: CellField | None, assembled: Assembled) -> Load:
    """The load of a new force, from the assembly of a reusable equation."""
    return load_of(numbering, method, force_moments(numbering, force) if force else None, assembled)


def load_of(numbering: Numbering, method: Method, moments: Floats | None, assembled: Assembled) -> Load:
    """As `reload`, for a force whose moments are known."""
    if moments is None:
        return Load(zero_functional(numbering, LAYOUT.fields), None)
    weights = moments[:, :, : _tested_moments(method)].reshape(len(moments), -1)
    return Load(combine_loads(numbering, assembled, weights), moments)
