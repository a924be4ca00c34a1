"""The door: every mesh, from a file or from arrays, is checked and repaired here, in this order."""

import numpy as np

from fastvem_kernels.arrays import Cells, Floats, Indices
from fastvem_kernels.mesh.triangulation import triangulate

from ..errors import MeshError
from ..io.record import Curves, MeshRecord
from .arrays import check_indices
from .cells import MOST_CORNERS, join_cells, mend_cells
from .curves import lens_areas
from .draft import Draft
from .interfaces import directed
from .locate import Locator
from .names import UNTAGGED, edges_between, match_tagged_edges, with_untagged
from .parts import MeshParts
from .plane import in_plane
from .seams import Seams, overlap_error
from .topology import BoundaryEdges, Topology, cells_of_corners, describe_edge, edge_corners, edge_keys, find_half_edges


def draft_of(record: MeshRecord) -> Draft:
    check_indices(record)
    connectivity, offsets = (np.require(a, np.int64, ("C", "W")) for a in (record.connectivity, record.offsets))
    points, warnings = in_plane(np.require(record.points, np.float64, ("C", "W")), connectivity)
    groups = (
        {name: np.asarray(members, np.int64) for name, members in group.items()}
        for group in (record.boundaries, record.regions, record.point_sets)
    )
    boundaries, regions, point_sets = groups
    cell_ids = np.arange(len(offsets) - 1)
    warnings = record.warnings + warnings
    return Draft(points, connectivity, offsets, boundaries, regions, point_sets, cell_ids, warnings, record.curves)


def _close_seams(draft: Draft) -> tuple[Indices, Floats, Seams]:
    """Returns the twins, the areas and the seams left. Each repair changes cells, so the checks run again after it."""
    twin, areas = join_cells(draft, mend_cells(draft))
    seams = Seams(draft, twin, areas)
    for close in (Seams.merge_pieces, Seams.insert_hanging_vertices):
        if close(seams):
            twin, areas = join_cells(draft, mend_cells(draft))
            seams = Seams(draft, twin, areas)
    seams.refuse_crossings()
    seams.report_slits()
    return twin, areas, seams


def _refuse_nesting(draft: Draft, cells: Cells, locator: Locator, ids: Indices) -> None:
    """A piece can lie on another without their outlines crossing. So look for a second cell under each of `ids`."""
    triangles = cells.triangles[cells.offsets[ids] - 2 * ids] + cells.offsets[ids, None]
    corners = cells.points[cells.connectivity[triangles]]
    points = corners.mean(axis=1)
    for which, others, depth in locator.candidates(points):
        covered = (others != ids[which]) & (depth > 1e-6 * np.ptp(corners[which], axis=1).max(axis=1))
        if covered.any():
            raise overlap_error(draft, ids[which[covered][0]], others[covered][0])


def _report_strays(draft: Draft, boundary: BoundaryEdges, name: str, pairs: Indices) -> None:
    """A tagged pair of boundary vertices that is no edge at all was probably meant as a whole side."""
    if len(strays := pairs[np.isin(pairs, boundary.vertices).all(axis=1) & (pairs[:, 0] != pairs[:, 1])]):
        draft.warnings.append(
            f"the boundary {name!r} joins {draft.where(strays[0, 0])} to {draft.where(strays[0, 1])}, "
            "which is no edge of any cell, so that pair was left out. List each edge by its two ends."
        )


def _edge_names(draft: Draft, topology: Topology) -> tuple[dict[str, Indices], dict[str, Indices], int]:
    """Each name's boundary edges, each name's half-edges inside, and how many tagged pairs are neither."""
    boundary, count = topology.boundary, len(draft.points)
    named, unmatched = match_tagged_edges(boundary, draft.boundaries, count)
    interfaces, left_out = {}, [np.empty((0, 2), np.int64)]
    for name, half_edges in find_half_edges(draft.connectivity, draft.offsets, unmatched, count).items():
        if (half_edges >= 0).any() and name != UNTAGGED:
            interfaces[name] = directed(topology, half_edges[half_edges >= 0])
        if (half_edges < 0).any():
            left_out.append(unmatched[name][half_edges < 0])
            _report_strays(draft, boundary, name, left_out[-1])
    named |= edges_between(boundary, {name: members for name, members in draft.point_sets.items() if name not in named})
    return with_untagged(named, len(boundary)), interfaces, len(np.unique(edge_keys(np.vstack(left_out), count)))


def _with_curves(cells: Cells, twin: Indices, areas: Floats, curves: Curves) -> tuple[Cells, Floats]:
    """The cells with a bulge on each half-edge of the curves, and their areas with the lenses."""
    found = find_half_edges(cells.connectivity, cells.offsets, {"": curves.pairs}, len(cells.points))[""]
    if found.min() < 0:
        edge = describe_edge(*cells.points[curves.pairs[found.argmin()]])
        raise MeshError(f"a curve is given for {edge}, but no cell has that edge. Write the mesh again.")
    listed = np.concatenate((np.arange(len(found)), np.flatnonzero(twin[found] >= 0)))
    half_edges = np.concatenate((found, twin[found[twin[found] >= 0]]))
    start, end = cells.connectivity[edge_corners(cells.offsets, half_edges).T]
    is_forward = (start == curves.pairs[listed, 0])[:, None, None]
    bulges = np.ascontiguousarray(np.where(is_forward, curves.bulges[listed], curves.bulges[listed, :, ::-1]))
    curve_of = np.full(len(twin), -1, np.int32)
    curve_of[half_edges] = np.arange(len(half_edges))
    lenses = lens_areas(cells.points[end] - cells.points[start], bulges)
    areas = areas + np.bincount(cells_of_corners(cells.offsets, half_edges), lenses, len(areas))
    return cells._replace(curve_of=curve_of, bulges=bulges), areas


def repair(draft: Draft, conforming: bool) -> MeshParts:
    """A mesh that fastvem has made is known to be `conforming`: what looks like a seam in it is a thin wall."""
    points_before, cells_before = len(draft.points), len(draft.cell_ids)
    twin, areas, seams = (*join_cells(draft, mend_cells(draft)), None) if conforming else _close_seams(draft)
    point_ids = draft.drop_unused_points()
    triangles = np.empty((len(draft.connectivity) - 2 * len(areas), 3), np.int32)
    cells = Cells(draft.points, draft.connectivity, draft.offsets, triangles)
    triangulate(*cells[:3], np.empty(MOST_CORNERS, np.int64), triangles)
    if len(draft.curves.pairs):
        cells, areas = _with_curves(cells, twin, areas, draft.curves)
    topology = Topology(cells, twin, areas)
    # One outer loop, with holes that touch neither it nor each other, covers nothing twice.
    if seams and (np.count_nonzero(topology.boundary.loop_areas > 0) > 1 or seams.touch()):
        locator = Locator(cells)
        _refuse_nesting(draft, cells, locator, np.unique(topology.boundary.cells))
        seams.refuse_second_layer(locator)
    named, interfaces, left_out = _edge_names(draft, topology)
    regions = {name: np.unique(members) for name, members in draft.regions.items() if len(members)}
    counts = {
        "unused or merged points dropped": points_before - len(point_ids),
        "repeated cells dropped": cells_before - len(areas),
        "clockwise cells reversed": draft.reversed_cells,
        "repeated corners dropped": draft.dropped_corners,
        "tagged pairs left out, since they are no edges": left_out,
    }
    tidied = [f"{what}: {number:,}" for what, number in counts.items() if number]
    return MeshParts(topology, named, interfaces, regions, point_ids, draft.cell_ids, draft.warnings, tidied)
