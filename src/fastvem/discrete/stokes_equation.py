"""The Stokes equation, as assembly and recovery take it."""

from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices
from fastvem_kernels.equations.driver import Blocks
from fastvem_kernels.equations.forms import empty_forms
from fastvem_kernels.equations.stokes import LAYOUT, Method, StokesCell
from fastvem_kernels.equations.stokes_order_one import linear_blocks, scratch
from fastvem_kernels.space.cell import field_moments
from fastvem_kernels.space.quadrature import triangle_rule
from fastvem_kernels.space.workspace import empty_space, polynomial_count

from ..inputs.fields import Field, evaluate
from ..runtime.parallel import run_parallel
from .assembly import Assembled, Functional, combine_loads, matrix_batches, zero_functional
from .equation import Batch, Equation
from .numbering import Numbering
from .shapes import Shape, quadrature_points


class Load(NamedTuple):
    condensed: Functional
    moments: Floats | None  # (cells, 2, n_k): ∫ f q_i, from which the interior is recovered


def _tested_moments(method: Method) -> int:
    """How many moments of each component of the force the load depends on."""
    return polynomial_count(method.order if method.enhanced else method.order - 1)


def _force_values(cells: Cells, ids: Indices, shape: Shape, order: int, force: Field | None) -> Floats:
    """(cells, 2, P), or (cells, 2, 0) for no force."""
    if force is None:
        return np.empty((len(ids), 2, 0))
    x, y, _ = quadrature_points(cells, ids, shape, order, order + 1)
    return np.ascontiguousarray(evaluate("body_force", force, 2, x, y).swapaxes(0, 1))


class StokesEquation(Equation):
    """Its load comes from a `force`, whose `moments` assembly then fills in, or from moments that are known.

    If it is `reusable`, it has instead a load for each unit moment, from which `reload` gives that of any force.
    """

    def __init__(
        self,
        cells: Cells,
        method: Method,
        force: Field | None = None,
        moments: Floats | None = None,
        reusable: bool = False,
        symmetric: bool = True,
    ) -> None:
        self._cells, self.method, self._force, self.monomial = cells, method, force, method.monomial
        self.layout = LAYOUT._replace(symmetric=symmetric)
        n_k, tested = polynomial_count(method.order), _tested_moments(method)
        self.moments = moments if force is None else np.zeros((len(cells.offsets) - 1, 2, n_k))
        self._shared_loads = np.zeros((2 * tested * reusable, 2, n_k))
        self._shared_loads[:, :, :tested] = np.eye(2 * tested).reshape(-1, 2, tested)[: len(self._shared_loads)]
        self.loads = len(self._shared_loads) if self.moments is None else 1

    def on_cells(self, ids: Indices, shape: Shape) -> StokesCell:
        order = self.method.order
        force = _force_values(self._cells, ids, shape, order, self._force)
        moments = np.empty((0, 2, 0)) if self.moments is None else self.moments
        return StokesCell(self.method, force, moments, self._shared_loads, empty_forms(order, *shape))

    def condense(self, numbering: Numbering, batch: Batch, rows: Indices, out: Blocks) -> None:
        method, has_plain_load = self.method, self.loads == (self._force is not None)
        is_plain = has_plain_load and not (method.beta or method.enhanced or method.full_stress or numbering.inner)
        if method.order == 1 and is_plain and not numbering.folds(rows):
            assert isinstance(batch.equation, StokesCell)
            linear_blocks(self._cells, batch.ids, rows, batch.equation, triangle_rule(2), scratch(rows.shape[1]), out)
        else:
            super().condense(numbering, batch, rows, out)


def reload(numbering: Numbering, method: Method, force: Field | None, assembled: Assembled) -> Load:
    """The load of a new force, from the assembly of a reusable equation."""
    if force is None:
        return load_of(numbering, method, None, assembled)
    cells, order = numbering.nodes.topology.cells, method.order
    moments = np.zeros((len(cells.offsets) - 1, 2, polynomial_count(order)))

    def integrate(job: tuple[Shape, Indices, Floats]) -> None:
        shape, ids, values = job
        field_moments(cells, ids, values, empty_space(order, shape.corners, curved=shape.curved), moments)

    groups = matrix_batches(numbering, numbering.own_cells)
    jobs = ((shape, ids, _force_values(cells, ids, shape, order, force)) for shape, ids in groups)
    run_parallel(integrate, jobs, lambda _: None)
    return load_of(numbering, method, numbering.team.sum(moments), assembled)


def load_of(numbering: Numbering, method: Method, moments: Floats | None, assembled: Assembled) -> Load:
    """As `reload`, for a force whose moments are known."""
    if moments is None:
        return Load(zero_functional(numbering, LAYOUT.fields), None)
    weights = moments[:, :, : _tested_moments(method)].reshape(len(moments), -1)
    return Load(combine_loads(numbering, assembled, weights), moments)
