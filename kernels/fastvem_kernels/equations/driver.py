"""The batched drivers. Each runs any equation over cells that have the same number of corners."""

from typing import NamedTuple, Protocol

from ..arrays import Cells, Floats, Indices, Mask
from ..dense.rows import dot, set_multiple
from ..jit import kernel, step, step_method
from ..space.basis import expand_monomials, project, to_monomials
from ..space.cell import build_space
from ..space.frame import AREA
from ..space.workspace import Space
from ..sparse.scatter import Triplets, emit_triplets
from .condensation import condense, recover
from .local import Local


class CellEquation(Protocol):
    """A NamedTuple of an equation's constants, its data on a batch and its scratch, with this one method."""

    @step_method
    def fill(self, c: int, cell: int, space: Space, local: Local) -> None:
        """Write the matrix and its border into `local.matrix`, which is zero. `cell` is the batch's c-th."""


class Blocks(NamedTuple):
    """What assembly needs from a batch. The border is the loads, then the constraint."""

    triplets: Triplets
    border: Floats  # (loads + 1, cells, nodes, fields) the border's condensed columns
    corner: Floats  # (loads + 1, cells) their entries in the constraint's row
    constant: Floats  # (cells, kept moments) the moment dofs of the constant 1
    sound: Mask  # (cells,) False where round-off has ruined the cell's matrices


class Recovered(NamedTuple):
    frames: Floats  # (cells, 7)
    polynomials: Floats  # (cells, fields, n_k) Π0 of each field, in the monomials of the frame
    given: Floats  # (cells, given fields, n_k) likewise, from their moments ∫ f q_i
    integrals: Floats  # (cells, fields)
    reactions: Floats  # (cells, N k, primal fields) the cell's share of the residual
    unknowns: Floats  # (m,) scratch
    expansion: Floats  # (n_k, n_k) scratch


@step
def _condensed_cell(cells: Cells, c: int, cell: int, equation: CellEquation, space: Space, local: Local) -> bool:
    sound = build_space(cells, cell, space)
    local.matrix[:] = 0.0
    equation.fill(c, cell, space, local)
    return condense(local) and sound


@kernel
def cell_blocks(
    cells: Cells, ids: Indices, nodes: Indices, equation: CellEquation, space: Space, local: Local, out: Blocks
) -> None:
    """Condensed matrices and loads. nodes (cells, kept nodes) are their rows in the whole system."""
    matrix, slots = local.matrix, local.slots
    for c in range(len(ids)):
        out.sound[c] = _condensed_cell(cells, c, ids[c], equation, space, local)
        emit_triplets(matrix, slots, nodes[c], c, local.symmetric, out.triplets)
        for r in range(len(out.border)):
            column = local.first_load + r
            out.corner[r, c] = matrix[-1, column]
            for i in range(len(slots)):
                for field in range(slots.shape[1]):
                    out.border[r, c, i, field] = matrix[slots[i, field], column] if slots[i, field] >= 0 else 0.0
        for i in range(out.constant.shape[1]):
            out.constant[c, i] = space.moments.of_basis[i, 0]


@kernel
def recover_cells(
    cells: Cells,
    ids: Indices,
    values: Floats,
    multiplier: Floats,
    equation: CellEquation,
    space: Space,
    local: Local,
    out: Recovered,
) -> None:
    """Undo the condensation. values (cells, N k, fields) at the nodes; multiplier (cells,) of the constraint."""
    slots, unknowns, condensed, basis = local.slots, out.unknowns, len(local.unit_rows), space.basis
    for c in range(len(ids)):
        _condensed_cell(cells, c, ids[c], equation, space, local)
        for i in range(len(slots)):
            for field in range(slots.shape[1]):
                unknowns[slots[i, field]] = values[c, i, field]
        for row in range(local.first_load, len(unknowns) - 1):
            unknowns[row] = -1.0
        unknowns[-1] = multiplier[c]
        recover(local.unit_rows, unknowns)
        for i in range(len(slots)):
            for field in range(out.reactions.shape[2]):
                out.reactions[c, i, field] = dot(local.matrix[slots[i, field], condensed:], unknowns[condensed:])
        set_multiple(1.0, basis.frame, out.frames[c])
        expand_monomials(space.order, basis.points, basis, space.moments.monomials, out.expansion)
        for field in range(slots.shape[1]):
            dofs = local.position[field, : len(space.projectors.dofs)]  # without the bubbles
            project(space.projectors.zero, dofs, unknowns, out.polynomials[c, field])
            out.integrals[c, field] = basis.frame[AREA] * out.polynomials[c, field, 0]
            to_monomials(out.expansion, out.polynomials[c, field])
        for field in range(out.given.shape[1]):
            set_multiple(1.0 / basis.frame[AREA], out.given[c, field], out.given[c, field])
            to_monomials(out.expansion, out.given[c, field])
