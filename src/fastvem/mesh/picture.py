"""The picture of a mesh."""

from functools import partial
from typing import Any

import numpy as np

from ..io import notebook, pictures
from .parts import MeshParts
from .polylines import all_segments, outline, segments


def draw(parts: MeshParts, ax: Any) -> Any:
    topology, named = parts.topology, parts.named
    ax = pictures.axes_for(outline(topology), ax)
    groups = {name: topology.boundary.corners[edges] for name, edges in named.items() if len(named) > 1}
    boundaries, interfaces = (
        {name: segments(topology, half_edges) for name, half_edges in group.items()}
        for group in (groups, parts.interfaces)
    )
    pictures.draw_mesh(ax, all_segments(topology), boundaries, interfaces)
    return ax


def in_notebook(parts: MeshParts) -> str:
    points, areas, curves = parts.cells.points, parts.topology.areas, len(parts.curves().pairs)
    corners = np.diff(parts.cells.offsets)
    rows = {
        "extent": " × ".join("[{}, {}]".format(*notebook.ends(each)) for each in points.T),
        "area": f"{areas.sum():.6g}",
        "corners of a cell": " to ".join(map(str, sorted({corners.min(), corners.max()}))),
        "curved edges": f"{curves:,}" if curves else "",
        "boundaries": notebook.listed(parts.named),
        "interfaces": notebook.listed(parts.interfaces),
        "regions": notebook.listed(parts.regions),
    }
    title = f"Mesh: {len(areas):,} cells, {len(points):,} points"
    return notebook.view(title, rows, len(areas), outline(parts.topology), partial(draw, parts))
