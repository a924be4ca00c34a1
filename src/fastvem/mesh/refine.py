"""Refinement: each chosen cell is halved, and then its halves are."""

import reprlib
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Indices, Mask

from ..errors import MeshError
from .bulging import settle
from .cutter import Cutter
from .parts import MeshParts


def chosen_cells(cells: Any, count: int) -> Mask:
    """From a user's indices, mask or None."""
    if cells is None:
        return np.ones(count, bool)
    try:
        given = np.asarray(list(cells) if isinstance(cells, set | frozenset) else cells)
    except (TypeError, ValueError):
        given = np.array(None)
    if given.dtype == bool:
        if given.shape != (count,):
            raise MeshError(
                f"the mask of cells has the shape {given.shape}, but must be ({count},): True or False for each cell."
            )
        return given
    if given.size and given.dtype.kind not in "iu":
        hint = " For a region, pass mesh.regions[name]." if isinstance(cells, str) else ""
        raise MeshError(
            f"cells must be whole numbers, or True or False for each cell, not {reprlib.repr(cells)}.{hint}"
        )
    if (outside := (given < 0) | (given >= count)).any():
        raise MeshError(f"there is no cell {given[outside][0]}. This mesh has the cells 0 to {count - 1}.")
    chosen = np.zeros(count, bool)
    chosen[given.astype(np.int64)] = True
    return chosen


def refine(parts: MeshParts, chosen: Mask) -> tuple[MeshParts, Indices]:
    """The finer mesh, and the old cell that each of its cells lies in. Those too small to cut stay whole."""
    cutter, no_edges = Cutter(parts), np.empty(0, np.int64)
    for _ in range(2):
        cutter.halve(chosen[cutter.parents], no_edges)
    settle(cutter, everywhere=False)
    return cutter.finish(), cutter.parents
