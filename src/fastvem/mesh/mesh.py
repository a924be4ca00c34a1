"""The mesh as users see it."""

from collections.abc import Iterable, Mapping
from os import PathLike
from types import MappingProxyType
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastvem_kernels.arrays import Cells, Floats, Indices
from fastvem_kernels.topology import match_half_edges
from fastvem_kernels.triangulation import triangulate

from .. import io
from ..errors import FastVEMError, MeshError, ProblemError
from ..io.record import MeshRecord
from .arrays import check_indices, flatten, to_record
from .names import edges_between, find_edges, with_untagged
from .topology import Topology, following_corners

Array = TypeVar("Array", bound=NDArray[Any])
Groups = Mapping[Any, ArrayLike] | None


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Mesh:
    """Simple polygons that cover a plane domain, with names for parts of its boundary. It never changes.

    `points` is (n, 2). `cells` is an (m, N) array of point indices, or a list of lists of any lengths.
    `boundaries` maps a name to (e, 2) vertex pairs, and `regions` maps a name to cell indices.
    """

    def __init__(
        self, points: ArrayLike, cells: Iterable[Any], boundaries: Groups = None, regions: Groups = None
    ) -> None:
        self._adopt(to_record(points, *flatten(cells), boundaries, regions))

    @classmethod
    def from_offsets(
        cls,
        points: ArrayLike,
        connectivity: ArrayLike,
        offsets: ArrayLike,
        boundaries: Groups = None,
        regions: Groups = None,
    ) -> Self:
        """A mesh whose cell c has the corners `connectivity[offsets[c] : offsets[c + 1]]`."""
        return cls._from_record(to_record(points, connectivity, offsets, boundaries, regions))

    @classmethod
    def _from_record(cls, record: MeshRecord) -> Self:
        mesh = cls.__new__(cls)
        mesh._adopt(record)
        return mesh

    def _adopt(self, record: MeshRecord) -> None:
        check_indices(record)
        points, connectivity, offsets = record.points[:, :2].copy(), record.connectivity.astype(int), record.offsets
        counts = np.diff(offsets)
        if counts.min() < 3 or not np.isfinite(points).all():
            raise MeshError("every cell needs three corners or more, at finite coordinates.")
        following = following_corners(offsets)
        x, y = (points[connectivity] - np.repeat(points[connectivity[offsets[:-1]]], counts, axis=0)).T
        areas = np.add.reduceat(x * y[following] - y * x[following], offsets[:-1]) / 2
        corner = np.arange(len(connectivity))
        mirrored = np.repeat(offsets[:-1] + offsets[1:] - 1, counts) - corner
        connectivity = connectivity[np.where(np.repeat(areas < 0, counts), mirrored, corner)]
        twin, fault = match_half_edges(connectivity, connectivity[following], len(points))
        if fault >= 0:
            raise MeshError(f"cells overlap at point {connectivity[fault]}.")
        cells = Cells(points, connectivity, offsets, np.empty((len(corner) - 2 * len(counts), 3), np.int32))
        triangulate(points, connectivity, offsets, np.empty(counts.max(), np.int64), cells.triangles)
        self._cells, self._areas, self._topology = cells, np.abs(areas), Topology(cells, twin)
        boundary = self._topology.boundary
        self._named = with_untagged(edges_between(boundary, record.boundaries, len(points)), len(boundary))

    def _edges(self, name: object, error: type[FastVEMError] = ProblemError) -> Indices:
        return find_edges(self._topology.boundary, self._named, name, error)

    @property
    def points(self) -> Floats:
        """(n, 2) coordinates."""
        return read_only(self._cells.points)

    @property
    def connectivity(self) -> Indices:
        """The corners of all cells in a row, each cell's counter-clockwise."""
        return read_only(self._cells.connectivity)

    @property
    def offsets(self) -> Indices:
        """(n_cells + 1,): where each cell starts in `connectivity`."""
        return read_only(self._cells.offsets)

    @property
    def areas(self) -> Floats:
        """(n_cells,), all positive."""
        return read_only(self._areas)

    @property
    def n_cells(self) -> int:
        return len(self._areas)

    @property
    def boundaries(self) -> Mapping[str, Indices]:
        """Name → (e, 2) vertex pairs, with the domain on their left. Edges in no group are `"untagged"`."""
        vertices = self._topology.boundary.vertices
        return MappingProxyType({name: read_only(vertices[edges]) for name, edges in self._named.items()})

    def __repr__(self) -> str:
        return f"<Mesh: {self.n_cells:,} cells, {len(self.points):,} points; boundaries: {', '.join(self._named)}>"


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """Read a mesh file, with its boundary and region names."""
    return Mesh._from_record(io.read(path))
