"""A mesh as plain arrays: what readers return and writers take."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices


class Curves(NamedTuple):
    """The curved edges, each listed once, in either direction."""

    pairs: Indices = np.empty((0, 2), np.int64)  # (m, 2) the points that each runs from and to
    bulges: Floats = np.empty((0, 2, CURVE_DEGREE + 1))  # as in `Cells`


@dataclass
class MeshRecord:
    """Indices count from 0. A reader checks only the file's syntax; `Mesh` checks and repairs the rest."""

    points: Floats  # (n, 2) or (n, 3)
    connectivity: Indices  # the corners of the 2D cells, in the file's order
    offsets: Indices  # (cells + 1,)
    boundaries: dict[str, Indices] = field(default_factory=dict)  # name: (e, 2) point pairs, inside the domain too
    regions: dict[str, Indices] = field(default_factory=dict)  # name: cells
    point_sets: dict[str, Indices] = field(default_factory=dict)  # name: points; names the boundary edges between them
    warnings: list[str] = field(default_factory=list)  # repairs made while reading that the user should know of
    conforming: bool = False  # fastvem made these very cells, so what looks like a seam between them is a thin wall
    curves: Curves = field(default_factory=Curves)
    edge_nodes: list[Indices] = field(default_factory=list)  # of high-order cells: (e, order + 1), from end to end
    # For writing: the point that each of the last ones repeats, to show a jump. Names and curves know only the others.
    copied: Indices = field(default_factory=lambda: np.empty(0, np.int64))
