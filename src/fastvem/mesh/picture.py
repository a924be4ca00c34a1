"""The picture of a mesh."""

from typing import Any

from ..io import pictures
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
