"""Drivers for cells that are assembled again and again. They keep their spaces, and what undoes their condensation."""

from typing import NamedTuple

from ..arrays import Cells, Floats, Indices, Mask
from ..dense.lanes import Lanes, by_lane
from ..dense.rows import put_lane, set_multiple, take_lane
from ..jit import kernel, step
from ..space.cell import build_space
from ..space.workspace import Space
from .condensation import eliminate_interior, recover
from .driver import Blocks, CellEquation, emit_blocks
from .local import Local


class Kept(NamedTuple):
    """For each group of cells that fill the lanes. Their moments must be the orthonormal ones."""

    spaces: Lanes  # (groups, size) `Space.lasting`
    rows: Lanes  # (groups, condensed, m) `Local.unit_rows`, with the pivots on the diagonal
    is_built: Mask  # (groups,)


@step
def _take_space(cells: Cells, ids: Indices, group: int, kept: Kept, space: Space) -> bool:
    first = group * len(space.cells)
    if not kept.is_built[group]:
        kept.is_built[group] = build_space(cells, ids, first, space)
        set_multiple(1.0, space.lasting, kept.spaces[group])
        return bool(kept.is_built[group])
    for lane in range(len(space.cells)):
        space.places[lane] = min(first + lane, len(ids) - 1)
        space.cells[lane] = ids[space.places[lane]]
    set_multiple(1.0, kept.spaces[group], space.lasting)
    return True


@kernel
def kept_blocks(
    cells: Cells,
    ids: Indices,
    nodes: Indices,
    equation: CellEquation,
    space: Space,
    local: Local,
    kept: Kept,
    out: Blocks,
) -> None:
    """What `cell_blocks` gives."""
    for group in range(len(kept.rows)):
        sound = _take_space(cells, ids, group, kept, space)
        local.matrix[:] = 0.0
        equation.fill(space, local)
        sound &= eliminate_interior(local)
        for i in range(len(local.unit_rows)):
            set_multiple(1.0, local.unit_rows[i], kept.rows[group, i])
            kept.rows[group, i, i] = local.matrix[i, i]
        emit_blocks(group * len(space.cells), nodes, sound, space, local, out)


@step
def recover_group(
    rows: Lanes, ids: Indices, nodes: Indices, values: Floats, multipliers: Floats, unknowns: Lanes, out: Floats
) -> None:
    """The condensed unknowns out (all cells, condensed) of the cells `ids` in the lanes, from one load.

    nodes (lanes, N k) are their rows in values (nodes, 3), and multipliers (all cells,) are the constraint's.
    """
    floats = by_lane(unknowns)
    for lane in range(len(ids)):
        for j in range(nodes.shape[1]):
            put_lane(values[nodes[lane, j]], lane, unknowns[len(rows) + 3 * j :])
        floats[-2, lane], floats[-1, lane] = -1.0, multipliers[ids[lane]]
    recover(rows, unknowns)
    for lane in range(len(ids)):
        take_lane(unknowns, lane, out[ids[lane]])


@kernel
def kept_interiors(
    rows: Lanes, ids: Indices, nodes: Indices, values: Floats, multipliers: Floats, unknowns: Lanes, out: Floats
) -> None:
    """`recover_group` for a whole batch."""
    width = by_lane(unknowns).shape[1]
    for group in range(len(rows)):
        first = group * width
        recover_group(
            rows[group], ids[first : first + width], nodes[first : first + width], values, multipliers, unknowns, out
        )
