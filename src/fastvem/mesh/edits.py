"""New meshes of an old one's domain. They keep its file's curves, for `Mesh.curved`."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np

from fastvem_kernels.arrays import Indices

from ..errors import MeshError, MeshWarning, warn
from .bulging import mend_bulges
from .draft import Draft
from .dual import dual, with_curves_in_view
from .image_names import passes_nothing, without_ledges
from .intake import accept
from .names import Names, quoted, with_name
from .on_outline import ends_inside_edges
from .parts import MeshParts
from .periodic import match_vertices
from .refine import chosen_cells, refine
from .repair import draft_of, repair
from .slit import cut_open


def _edited(old: MeshParts, draft: Draft, origins: Indices) -> MeshParts:
    """The mesh of a draft with the old cells. `origins` has the old point for each of the draft's, or −1."""
    parts = repair(draft, conforming=True)
    point_ids = np.append(old.point_ids, -1)[origins[parts.point_ids]]
    return replace(parts, point_ids=point_ids, cell_ids=old.cell_ids, drawn=old.drawn)


def named(parts: MeshParts, name: object, where: Any) -> MeshParts:
    """An outline that ends inside an edge divides it, so that an inlet is as wide as it is drawn."""
    shapely = sys.modules.get("shapely")  # Whoever has a geometry has imported it.
    if shapely and isinstance(where, shapely.Geometry):
        half_edges, fractions = ends_inside_edges(shapely, parts.topology, where)
        if len(half_edges):
            draft, count = draft_of(parts.record()), len(parts.point_ids)
            added = parts.topology.edge_points(half_edges, fractions[:, None])[..., 0].T
            draft.points = np.vstack((draft.points, added))
            draft.split_edges(half_edges, np.arange(count, len(draft.points)), fractions)
            parts = _edited(parts, draft, np.pad(np.arange(count), (0, len(half_edges)), constant_values=-1))
    return replace(parts, named=with_name(parts.topology, parts.named, name, where))


def refined(old: MeshParts, cells: Any) -> MeshParts:
    chosen = chosen_cells(cells, len(old.cell_ids))
    parts, parents = refine(old, chosen)
    if len(whole := np.flatnonzero(chosen & (np.bincount(parents) == 1))):
        x, y = old.cells.points[old.cells.connectivity[old.cells.offsets[whole[0]]]]
        warn(
            f"{len(whole):,} of the cells stay whole, such as cell {whole[0]} at ({x:.9g}, {y:.9g}): they are too "
            "small or thin for the digits of their coordinates. Move the origin there to refine them further.",
            MeshWarning,
        )
    return parts


def dual_of(old: MeshParts) -> MeshParts:
    parts = with_curves_in_view(old)
    record = dual(parts.topology, parts.record().boundaries, parts.regions)
    return replace(mend_bulges(accept(record)), drawn=old.drawn)


def with_matching_sides(old: MeshParts, a: Names, b: Names) -> MeshParts:
    if passes_nothing(old, a, b):
        return old
    draft, count = draft_of(old.record()), len(old.point_ids)
    ours, theirs = (without_ledges(old, old.edges(name, MeshError)) for name in (a, b))
    match_vertices(draft, old.topology, (ours, theirs), f"{quoted(a)} and {quoted(b)}")
    return _edited(old, draft, np.pad(np.arange(count), (0, len(draft.points) - count), constant_values=-1))


def slit(old: MeshParts, name: Names) -> MeshParts:
    cut = old.inner_edges(name)
    if not len(cut):
        known = ", ".join(old.interfaces) or "none; tag the edges in the file, or in Mesh's `boundaries`"
        raise MeshError(f"{quoted(name)} has no edge inside the domain to cut along. The interfaces are: {known}.")
    draft = draft_of(old.record())
    return _edited(old, draft, cut_open(draft, old.topology, cut))
