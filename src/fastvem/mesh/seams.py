"""Where boundary edges touch each other. Left alone, such a seam would act as a wall in the middle of the fluid."""

from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask, owners_of
from fastvem_kernels.mesh.boxes import BoxTree, boxes_around
from fastvem_kernels.mesh.components import components
from fastvem_kernels.mesh.plane import cross, dot

from ..errors import MeshError
from .draft import Draft
from .locate import Locator
from .topology import cells_of_corners

_COINCIDENT = 1e-7  # of an edge's length
_FARTHEST = 1e-3  # of its length, and ten times that of its cell's thickness
_OFF_CENTRE = 0.381966  # of an edge: a place where no other edge of a regular mesh meets it


def _rounding(points: Floats, decimal: bool) -> float:
    """How far saving may have moved these points: in double or single precision, or as text of six digits or more."""
    values = np.abs(points[points != 0])
    largest = float(values.max())
    with np.errstate(all="ignore"):
        is_single = np.array_equal(values.astype(np.float32), values)
        leading = values / 10.0 ** np.floor(np.log10(values))
    rounding = 2 * largest * 2.0 ** (-23 if is_single else -50)
    for digits in range(6, 14) if decimal else ():
        if (np.abs(np.round(leading, digits - 1) - leading) < 1e-14).all():
            return max(rounding, float(2 * 10.0 ** (np.floor(np.log10(largest)) + 1 - digits)))
    return rounding


class Seams:
    """The edges of a draft that have no twin. Every boundary vertex starts at least one of them."""

    def __init__(self, draft: Draft, twin: Indices, areas: Floats) -> None:
        self.draft, self.twin, self.corners = draft, twin, np.flatnonzero(twin < 0)
        self.cells = cells_of_corners(draft.offsets, self.corners)
        self.first, self.second = np.ascontiguousarray(draft.vertices_of(self.corners).T)
        self.start, self.end = draft.points[self.first], draft.points[self.second]
        self.lengths = np.hypot(*(self.end - self.start).T)
        self._negligible = self.lengths**2 < 1e-12 * areas[self.cells]
        self._farthest = _FARTHEST * np.minimum(self.lengths, 10 * areas[self.cells] / self.lengths)

    def _tolerance(self, decimal: bool) -> Floats:
        return np.minimum(np.maximum(_COINCIDENT * self.lengths, _rounding(self.start, decimal)), self._farthest)  # type: ignore[no-any-return]

    @cached_property
    def _places(self) -> tuple[Indices, Indices]:
        """A number for the place of each edge's start and end. Vertices that coincide share one."""
        exact, of_edges = np.unique(np.vstack((self.start, self.end)).view(np.complex128).ravel(), return_inverse=True)
        reach = np.zeros(len(exact))
        np.maximum.at(reach, of_edges, np.tile(self._tolerance(decimal=False), 2))
        points = exact.view(np.float64).reshape(-1, 2)
        tree, links = BoxTree(boxes_around(points, points, 0.0)), []
        for a, b in tree.overlaps(boxes_around(points, points, reach)):
            links.append(np.array((a, b))[:, (a < b) & (np.abs(exact[a] - exact[b]) <= np.minimum(reach[a], reach[b]))])
        first, second = np.hstack(links)
        starts, ends = components(first, second, len(exact))[of_edges].reshape(2, -1)
        return starts, ends

    def facing(self) -> tuple[Indices, Indices]:
        """The pairs of edges that coincide and run opposite ways, in both orders."""
        starts, ends = self._places
        count = starts.max() + 1
        keys, wanted = starts * count + ends, ends * count + starts
        order = np.argsort(keys)
        other = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        found = np.flatnonzero((keys[other] == wanted) & (starts != ends) & ~self._negligible)
        return found, other[found]

    @cached_property
    def pieces(self) -> Indices:
        """For each edge, its piece: the cells that shared edges connect."""
        owners = owners_of(self.draft.offsets)
        shared = np.flatnonzero(self.twin > np.arange(len(self.twin)))
        return components(owners[shared], owners[self.twin[shared]], len(self.draft.cell_ids))[self.cells]

    def merge_pieces(self) -> bool:
        """Merge the coincident points of different pieces. Within one piece, they are the two faces of a slit."""
        places = self._places[0]
        vertices = np.empty(places.max() + 1, np.int64)
        vertices[places] = self.first
        if np.array_equal(vertices[places], self.first):
            return False
        # Where one piece has two vertices in a place, only the edges can tell which of them a neighbour joins.
        order = np.lexsort((self.pieces, places))
        twice = (np.diff(places[order]) == 0) & (np.diff(self.pieces[order]) == 0) & (np.diff(self.first[order]) != 0)
        plain = ~np.isin(places, places[order[1:][twice]])
        ours, theirs = self.facing()
        apart = self.pieces[ours] != self.pieces[theirs]
        first = np.concatenate((self.first[plain], self.first[ours[apart]]))
        second = np.concatenate((vertices[places[plain]], self.second[theirs[apart]]))
        if not (moved := first[first != second]).size:
            return False
        self.draft.warnings.append(
            f"pieces of the mesh touch at coincident points, such as {self.draft.where(moved[0])}. "
            "Those were merged, so that fluid can cross the edges between them."
        )
        self.draft.merge_points(first, second)
        return True

    def _seen_from(self, edges: Indices, points: Floats) -> tuple[Floats, Floats]:
        """How far the points lie along these edges, and how far to their left."""
        tangents, offset = (self.end - self.start)[edges] / self.lengths[edges, None], points - self.start[edges]
        return dot(tangents, offset), cross(tangents, offset)

    @cached_property
    def _neighbours(self) -> tuple[Indices, Indices, Floats]:
        """Pairs of edges of different cells that come close or cross, in both orders, and each edge's tolerance."""
        tolerance = self._tolerance(decimal=True)
        boxes, pairs = boxes_around(self.start, self.end, tolerance), []
        for a, b in BoxTree(boxes).overlaps(boxes):
            sides = np.array([self._seen_from(a, end[b])[1] for end in (self.start, self.end)])
            close = (sides.min(axis=0) <= tolerance[a]) & (sides.max(axis=0) >= -tolerance[a])
            pairs.append(np.array((a, b))[:, close & (self.cells[a] != self.cells[b])])
        a, b = np.hstack(pairs)
        return a, b, tolerance

    def _across_a_slit(self, hosts: Indices, edges: Indices) -> Mask:
        """Whether the vertex that starts each of `edges` has a neighbour that is a copy of an end of its host."""
        starts, ends = self._places
        arriving = np.empty(len(self.draft.points), np.int64)
        arriving[self.second] = np.arange(len(self.second))
        before = arriving[self.first[edges]]
        ahead = (ends[edges] == starts[hosts]) & (self.second[edges] != self.first[hosts])
        return np.asarray(ahead | ((starts[before] == ends[hosts]) & (self.first[before] != self.second[hosts])))

    def insert_hanging_vertices(self) -> bool:
        """Make a vertex that lies on another cell's edge a corner of that cell."""
        hosts, edges, tolerance = self._neighbours
        along, aside = self._seen_from(hosts, self.start[edges])
        reach = tolerance[hosts]
        hanging = (np.abs(aside) <= reach) & (along > reach) & (along < self.lengths[hosts] - reach)
        hosts, edges, along, aside = hosts[hanging], edges[hanging], along[hanging], aside[hanging]
        if len(hosts):
            # Between bodies that share no vertex, a gap of a few last digits may well be meant.
            bodies = components(self.draft.connectivity, self.draft.ends(), len(self.draft.points))
            joined = bodies[self.first[hosts]] == bodies[self.first[edges]]
            hanging = (joined | (np.abs(aside) <= self._tolerance(False)[hosts])) & ~self._across_a_slit(hosts, edges)
            hosts, edges, along = hosts[hanging], edges[hanging], along[hanging]
        if not len(hosts):
            return False
        once = np.unique(hosts * len(self.draft.points) + self.first[edges], return_index=True)[1]
        once = once[np.lexsort((along[once], hosts[once]))]
        vertices = self.first[edges[once]]
        self.draft.warnings.append(
            f"hanging vertices ({len(np.unique(vertices)):,}, such as {self.draft.where(vertices[0])}) lie on a "
            "neighbour's edge without being its corners. They were inserted there, or the gap would act as a wall."
        )
        self.draft.split_edges(self.corners[hosts[once]], vertices)
        return True

    def refuse_crossings(self) -> None:
        a, b, tolerance = self._neighbours
        crossing = np.ones(len(a), bool)
        for ours, theirs in ((a, b), (b, a)):
            sides = np.array([self._seen_from(ours, end[theirs])[1] for end in (self.start, self.end)])
            crossing &= (sides.min(axis=0) < -tolerance[ours]) & (sides.max(axis=0) > tolerance[ours])
        if crossing.any():
            raise overlap_error(self.draft, self.cells[a[crossing][0]], self.cells[b[crossing][0]])

    def touch(self) -> bool:
        """Whether edges meet that do not follow one another. There, one may pass over another without crossing it."""
        a, b, _ = self._neighbours
        return bool(((self.second[a] != self.first[b]) & (self.second[b] != self.first[a])).any())

    def refuse_second_layer(self, locator: Locator) -> None:
        """Where no edges cross, any area that is covered twice lies along the inner side of a whole boundary edge."""
        slack = float(self._neighbours[2].max())
        step = self.end - self.start
        inward = np.column_stack((-step[:, 1], step[:, 0])) / self.lengths[:, None]
        points = self.start + _OFF_CENTRE * step + 4 * slack * inward
        found = [np.array((which, cells))[:, depth > slack] for which, cells, depth in locator.candidates(points)]
        which, cells = np.hstack([np.empty((2, 0), np.int64), *found])
        if len(twice := np.flatnonzero(np.bincount(which) > 1)):
            raise overlap_error(self.draft, *cells[which == twice[0]][:2])

    def report_slits(self) -> None:
        edges = self.facing()[0]
        if len(edges):
            self.draft.warnings.append(
                f"boundary edges coincide within one piece ({len(edges):,}, such as at "
                f"{self.draft.where(self.first[edges[0]])}). They were kept as a slit: a thin plate that no fluid "
                "crosses. If that is not meant, merge their points."
            )


def overlap_error(draft: Draft, cell: int, other: int) -> MeshError:
    return MeshError(
        f"{draft.describe(cell)} and {draft.describe(other)} overlap, but cells may share only edges and corners. "
        "If one surface lies on another, cut it out or join them (in Gmsh: BooleanDifference or BooleanFragments)."
    )
