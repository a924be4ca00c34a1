"""The batched drivers: each runs the method's steps over cells that have the same number of corners."""

from typing import NamedTuple

from ..arrays import Cells, Floats, Indices, Mask
from ..dense.rows import dot, set_multiple
from ..jit import kernel, step
from ..space.basis import build_basis, expand_monomials, integrate_force, to_monomials, use_monomial_moments
from ..space.frame import AREA, diameter
from ..space.projectors import build_projectors
from ..space.workspace import Basis, Rule, Workspace
from ..sparse.scatter import Triplets, emit_triplets
from .condensation import border, condense, recover, saddle_point
from .forms import bubble_stiffness, divergence, pressure_stabilization, stiffness


class Blocks(NamedTuple):
    """What assembly needs from a batch. The border's rows are the loads, then the pressure's integral."""

    triplets: Triplets
    border: Floats  # (rows, cells, nodes, 3) the border's condensed rows
    corner: Floats  # (rows, cells) their entries in the border's last column
    force: Floats  # (cells, 2, n_k) ∫ f q_i
    constant: Floats  # (cells, kept moments) the moment dofs of the constant 1
    sound: Mask  # (cells,) False where round-off has ruined the cell's matrices


class Recovered(NamedTuple):
    frames: Floats  # (cells, 7)
    polynomials: Floats  # (cells, 3, n_k) Π0 of u, v and p, in the monomials of the frame
    integrals: Floats  # (cells, 3) of u, v and p
    reactions: Floats  # (cells, N k, 2) the cell's share of the momentum residual
    unknowns: Floats  # (m,) scratch
    expansion: Floats  # (n_k, n_k) scratch


@step
def _condensed_cell(cells: Cells, cell: int, force: Floats, work: Workspace) -> bool:
    """Build and condense one cell's matrix. force (2, P) replaces the first load, unless it is empty."""
    method, basis, projectors, forms = work.method, work.basis, work.projectors, work.forms
    build_basis(cells, cell, method.order, work.rule, basis)
    if force.size:
        integrate_force(force, basis, work.local.loads[0])
    if method.monomial:
        size = diameter(cells.points, cells.connectivity[cells.offsets[cell] : cells.offsets[cell + 1]])
        use_monomial_moments(method.order, size, basis, work.moments)
    sound = build_projectors(method.order, work.rule, basis, work.moments, projectors)
    stiffness(projectors, forms.stiffness)
    bubble_stiffness(method.beta, basis, work.moments, projectors, forms)
    pressure_stabilization(basis, projectors, forms)
    divergence(projectors, forms.divergence)
    saddle_point(method, forms, work.local)
    border(method, basis.frame[AREA], projectors.zero, work.local)
    return condense(method.order, work.local) and sound


@kernel
def cell_blocks(cells: Cells, ids: Indices, nodes: Indices, force: Floats, work: Workspace, out: Blocks) -> None:
    """Condensed matrices and loads. nodes (cells, kept nodes); force (cells, 2, P), or (cells, 2, 0) for none."""
    matrix, slots, loads, of_basis = work.local.matrix, work.local.slots, work.local.loads, work.moments.of_basis
    for c in range(len(ids)):
        out.sound[c] = _condensed_cell(cells, ids[c], force[c], work)
        emit_triplets(matrix, slots, nodes[c], c, out.triplets)
        for r in range(len(out.border)):
            row = len(matrix) - len(out.border) + r
            out.corner[r, c] = matrix[row, -1]
            for i in range(len(slots)):
                for a in range(3):
                    out.border[r, c, i, a] = matrix[row, slots[i, a]] if slots[i, a] >= 0 else 0.0
        for i in range(out.force.shape[2]):
            out.force[c, 0, i], out.force[c, 1, i] = loads[0, 0, i], loads[0, 1, i]
        for i in range(out.constant.shape[1]):
            out.constant[c, i] = of_basis[i, 0]


@kernel
def force_moments(cells: Cells, ids: Indices, order: int, force: Floats, rule: Rule, basis: Basis, out: Floats) -> None:
    """∫ f q_i alone, for a new force on matrices that exist. force (cells, 2, P), out (cells, 2, n_k)."""
    for c in range(len(ids)):
        build_basis(cells, ids[c], order, rule, basis)
        integrate_force(force[c], basis, out[c])


@kernel
def recover_cells(
    cells: Cells, ids: Indices, values: Floats, force: Floats, multiplier: Floats, work: Workspace, out: Recovered
) -> None:
    """Undo the condensation. values (cells, N k, 3) at the nodes, force (cells, 2, n_k), multiplier (cells,)."""
    local, unknowns = work.local, out.unknowns
    condensed, no_force = len(local.unit_rows), force[0][:0]
    for c in range(len(ids)):
        for axis in range(2):
            set_multiple(1.0, force[c, axis], local.loads[0, axis])
        _condensed_cell(cells, ids[c], no_force, work)
        for i in range(len(local.slots)):
            for field in range(3):
                unknowns[local.slots[i, field]] = values[c, i, field]
        unknowns[-2], unknowns[-1] = -1.0, multiplier[c]
        recover(local.unit_rows, unknowns)
        for i in range(len(local.slots)):
            for axis in range(2):
                out.reactions[c, i, axis] = dot(local.matrix[local.slots[i, axis], condensed:], unknowns[condensed:])
        set_multiple(1.0, work.basis.frame, out.frames[c])
        expand_monomials(work.method.order, work.basis.points, work.basis, work.moments.monomials, out.expansion)
        for field in range(3):
            dofs = local.position[field, : len(work.projectors.dofs)]  # without the bubbles
            mean = to_monomials(work.projectors.zero, dofs, unknowns, out.expansion, out.polynomials[c, field])
            out.integrals[c, field] = work.basis.frame[AREA] * mean
