"""A cell's whole space in one step, and the moments of a field in it."""

from ..arrays import Cells, Floats, Indices
from ..jit import kernel, step
from .basis import build_basis, integrate_field, use_monomial_moments
from .frame import diameter
from .projectors import build_projectors
from .workspace import Space


@step
def build_space(cells: Cells, cell: int, space: Space) -> bool:
    """Fill `space` with this cell's basis and projectors. Returns False if round-off has ruined them."""
    build_basis(cells, cell, space.order, space.rule, space.basis)
    if space.monomial:
        size = diameter(cells.points, cells.connectivity[cells.offsets[cell] : cells.offsets[cell + 1]])
        use_monomial_moments(space.order, size, space.basis, space.moments)
    return build_projectors(space.order, space.rule, space.basis, space.moments, space.projectors)


@kernel
def field_moments(cells: Cells, ids: Indices, field: Floats, space: Space, out: Floats) -> None:
    """∫ f q_i alone, which needs no projectors. field (len(ids), components, P), out (all cells, components, n_k)."""
    for c in range(len(ids)):
        build_basis(cells, ids[c], space.order, space.rule, space.basis)
        integrate_field(field[c], space.basis, out[ids[c]])
