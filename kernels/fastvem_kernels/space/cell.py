"""The cells' whole space in one step, and the moments of a field in it."""

from ..arrays import Cells, Floats, Indices
from ..dense.lanes import by_lane
from ..dense.rows import take_lane
from ..jit import kernel, step
from .basis import build_basis, integrate_field, use_monomial_moments
from .frame import diameter
from .projectors import build_projectors
from .workspace import Space


@step
def build_space(cells: Cells, ids: Indices, first: int, space: Space) -> bool:
    """Fill `space` for the cells `ids` from `first` on. Returns False if round-off has ruined any of them."""
    build_basis(cells, ids, first, space)
    if space.monomial:
        for lane in range(len(space.cells)):
            corners = cells.connectivity[cells.offsets[space.cells[lane]] : cells.offsets[space.cells[lane] + 1]]
            by_lane(space.moments.diameter)[0, lane] = diameter(cells.points, corners)
        use_monomial_moments(space.order, space.basis, space.moments)
    return build_projectors(space.order, space.rule, space.basis, space.moments, space.projectors)


@kernel
def field_moments(cells: Cells, ids: Indices, field: Floats, space: Space, out: Floats) -> None:
    """∫ f q_i alone, which needs no projectors. field (len(ids), components, P), out (all cells, components, n_k)."""
    moments = space.projectors.miss[0]
    for first in range(0, len(ids), len(space.cells)):
        build_basis(cells, ids, first, space)
        for component in range(field.shape[1]):
            integrate_field(field, component, space, moments)
            for lane in range(len(space.cells)):
                take_lane(moments, lane, out[space.cells[lane], component])
