"""The batched drivers. Each runs any equation over cells that have the same number of corners."""

from typing import NamedTuple, Protocol

from ..arrays import Cells, Floats, Indices, Mask
from ..dense.lanes import Lanes, by_lane
from ..dense.rows import dot, put_lane, set_multiple, take_lane
from ..jit import kernel, step, step_method
from ..space.basis import expand_monomials, project, to_monomials
from ..space.cell import build_space
from ..space.frame import AREA
from ..space.workspace import Space
from ..sparse.scatter import Triplets, emit_triplets
from .condensation import complete_schur_complement, eliminate_interior, recover
from .local import Local


class CellEquation(Protocol):
    """A NamedTuple of an equation's constants, its data on a batch and its scratch, with this method."""

    @step_method
    def fill(self, space: Space, local: Local) -> None:
        """Write the matrix and its border into `local.matrix`, which is zero."""


class DescribedEquation(CellEquation, Protocol):
    """One that has more to tell of a solution than its unknowns."""

    @step_method
    def describe(self, space: Space, local: Local, unknowns: Lanes, out: Floats) -> None:
        """After `fill`, write ∫ f q_i of further fields, such as a force, to out (batch, fields, n_k)."""


class Blocks(NamedTuple):
    """What assembly needs from a batch. The border is the loads, then the constraint."""

    triplets: Triplets
    border: Floats  # (loads + 1, cells, nodes, fields) the border's columns; if unsymmetric, then the constraint's row
    corner: Floats  # (loads + 1, cells) their entries in the constraint's row
    constant: Floats  # (cells, kept moments) the moment dofs of the constant 1
    sound: Mask  # (cells,) False where round-off has ruined the cell's matrices, or those in another lane
    upper: bool = True  # The triplets hold only the upper triangle.


class Recovered(NamedTuple):
    frames: Floats  # (cells, 7)
    polynomials: Floats  # (cells, fields, n_k) Π0 of each field, in the monomials of the frame
    described: Floats  # (cells, further fields, n_k) likewise
    integrals: Floats  # (cells, fields)
    reactions: Floats  # (cells, N k, primal fields) the cell's share of the residual
    unknowns: Lanes  # (m,) scratch
    expansion: Lanes  # (n_k, n_k) scratch
    row: Lanes  # (n_k,) scratch


@step
def _eliminate_cells(
    cells: Cells, ids: Indices, first: int, equation: CellEquation, space: Space, local: Local
) -> bool:
    sound = build_space(cells, ids, first, space)
    local.matrix[:] = 0.0
    equation.fill(space, local)
    return eliminate_interior(local) and sound


@step
def emit_blocks(first: int, nodes: Indices, sound: bool, space: Space, local: Local, out: Blocks) -> None:
    """After `eliminate_interior`, for the batch's cells from `first` on."""
    matrix, slots, constants = by_lane(local.matrix), local.slots, by_lane(space.moments.of_basis)
    complete_schur_complement(local)
    for lane in range(min(len(space.cells), len(nodes) - first)):
        c = first + lane
        out.sound[c] = sound
        emit_triplets(matrix, lane, slots, nodes[c], c, out.upper, out.triplets)
        for r in range(len(out.corner)):
            out.corner[r, c] = matrix[-1, local.first_load + r, lane]
        for r in range(len(out.border)):
            line = matrix[:, local.first_load + r] if r < len(out.corner) else matrix[-1, :]
            for i in range(len(slots)):
                for field in range(slots.shape[1]):
                    out.border[r, c, i, field] = line[slots[i, field], lane] if slots[i, field] >= 0 else 0.0
        for i in range(out.constant.shape[1]):
            out.constant[c, i] = constants[i, 0, lane]


@kernel
def cell_blocks(
    cells: Cells, ids: Indices, nodes: Indices, equation: CellEquation, space: Space, local: Local, out: Blocks
) -> None:
    """Condensed matrices and loads. nodes (cells, kept nodes) are their rows in the whole system."""
    for first in range(0, len(ids), len(space.cells)):
        emit_blocks(first, nodes, _eliminate_cells(cells, ids, first, equation, space, local), space, local, out)


@step
def _write_polynomial(space: Space, field: int, scratch: Recovered, out: Floats) -> None:
    """From `scratch.row`, in the q_i, to out (batch, fields, n_k), in monomials."""
    to_monomials(scratch.expansion, scratch.row)
    for lane in range(len(space.places)):
        take_lane(scratch.row, lane, out[space.places[lane], field])


@kernel
def recover_cells(
    cells: Cells,
    ids: Indices,
    values: Floats,
    multiplier: Floats,
    equation: DescribedEquation,
    space: Space,
    local: Local,
    out: Recovered,
) -> None:
    """Undo the condensation. values (cells, N k, fields) at the nodes; multiplier (cells,) of the constraint."""
    slots, unknowns, basis, places, row = (
        local.slots,
        by_lane(out.unknowns),
        space.basis,
        space.places,
        by_lane(out.row),
    )
    for first in range(0, len(ids), len(places)):
        _eliminate_cells(cells, ids, first, equation, space, local)
        for lane in range(len(places)):
            for i in range(len(slots)):
                for field in range(slots.shape[1]):
                    unknowns[slots[i, field], lane] = values[places[lane], i, field]
            for load in range(local.first_load, len(unknowns) - 1):
                unknowns[load, lane] = -1.0
            unknowns[-1, lane] = multiplier[places[lane]]
            take_lane(basis.frame, lane, out.frames[places[lane]])
        recover(local.unit_rows, out.unknowns)
        for i in range(len(slots)):
            for field in range(out.reactions.shape[2]):
                out.row[0] = dot(local.matrix[slots[i, field]], out.unknowns)
                for lane in range(len(places)):
                    out.reactions[places[lane], i, field] = row[0, lane]
        expand_monomials(space.order, basis.points, basis, space.moments.monomials, out.expansion)
        for field in range(slots.shape[1]):
            dofs = local.position[field, : len(space.projectors.dofs)]  # without the bubbles
            project(space.projectors.zero, dofs, out.unknowns, out.row)
            for lane in range(len(places)):
                out.integrals[places[lane], field] = out.frames[places[lane], AREA] * row[0, lane]
            _write_polynomial(space, field, out, out.polynomials)
        if out.described.size:
            equation.describe(space, local, out.unknowns, out.described)
        for field in range(out.described.shape[1]):
            for lane in range(len(places)):
                put_lane(out.described[places[lane], field], lane, out.row)
            set_multiple(1.0 / basis.frame[AREA], out.row, out.row)
            _write_polynomial(space, field, out, out.described)
