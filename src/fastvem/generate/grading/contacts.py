"""Bodies whose curves touch while their polygons do not, so that fluid leaks between them."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from fastvem_kernels.mesh.plane import dot

from ...errors import MeshWarning, warn
from .drawing import Drawing

# In edges: this near a point where two walls join, a gap leads nowhere.
_DEAD_END = 3


def warn_of_leaks(shapely: Any, fitted: Drawing, mended: Drawing) -> None:
    """`mended` has straight edges where the curves of `fitted` were in each other's way."""
    walls = np.flatnonzero(fitted.rings >= 0)
    lost = np.flatnonzero((fitted.is_curved & ~mended.is_curved)[walls])
    if not len(lost):
        return
    ends = fitted.plain[fitted.pairs[walls]]
    steps, chords = ends[:, 1] - ends[:, 0], shapely.linestrings(ends)
    moves = np.linalg.norm(fitted.points - fitted.plain, axis=1)[fitted.pairs[walls]].max(axis=1)
    heights = moves + np.linalg.norm(fitted.bulges[walls], axis=1).max(axis=1)
    lengths = np.hypot(*steps.T)

    which, theirs = shapely.STRtree(chords).query(chords[lost], "dwithin", _DEAD_END * lengths[lost])
    faces = dot(steps[lost[which]], steps[theirs]) < 0
    ours, theirs = lost[which[faces]], theirs[faces]
    gaps = shapely.get_coordinates(shapely.shortest_line(chords[ours], chords[theirs])).reshape(-1, 2, 2)
    places, widths = gaps.mean(axis=1), np.hypot(*(gaps[:, 1] - gaps[:, 0]).T)
    is_open = KDTree(places[widths == 0]).query(places)[0] > _DEAD_END * np.maximum(lengths[ours], lengths[theirs])
    leaks = np.flatnonzero(is_open & (widths < 1.1 * (heights[ours] + heights[theirs])))
    if len(leaks):
        widest = leaks[widths[leaks].argmax()]
        (x, y), width = places[widest], widths[widest]
        warn(
            f"the outline leaves a gap {width:.2g} wide at ({x:.9g}, {y:.9g}), which the curves through its vertices "
            "would close. Edges at such gaps stay straight, and fluid passes. If the bodies are meant to touch, grow "
            f"them by {2 * width:.2g} or more, so that their polygons overlap. If not, draw them with more edges.",
            MeshWarning,
        )
