"""The mesh as users see it."""

import os
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import replace
from os import PathLike
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastvem_kernels.arrays import Floats, Indices

from .. import io
from ..errors import MeshError, MeshWarning, warn
from ..inputs.options import check_path
from ..io import pictures
from ..io.record import MeshRecord
from ..runtime.progress import Progress
from .arrays import flatten, record_of_arrays
from .dual import dual
from .names import with_name
from .parts import MeshParts
from .periodic import match_vertices
from .repair import draft_of, repair

Array = TypeVar("Array", bound=NDArray[Any])
Groups = Mapping[Any, ArrayLike] | None


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _repaired(record: MeshRecord, source: str = "", conforming: bool = False) -> MeshParts:
    parts = repair(draft_of(record), conforming)
    for message in parts.warnings:
        warn(source + message, MeshWarning)
    return parts


class Mesh:
    """Simple polygons that cover a plane domain, with names for parts of its boundary. It never changes.

    `points` is (n, 2). `cells` is an (m, N) array of point indices, or a list of lists of any lengths.
    `boundaries` maps a name to (e, 2) vertex pairs, and `regions` maps a name to cell indices.
    """

    def __init__(
        self, points: ArrayLike, cells: Iterable[Any], boundaries: Groups = None, regions: Groups = None
    ) -> None:
        self._parts = _repaired(record_of_arrays(points, *flatten(cells), boundaries, regions))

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
        return cls._of(_repaired(record_of_arrays(points, connectivity, offsets, boundaries, regions)))

    @classmethod
    def from_meshio(cls, mesh: Any) -> Self:
        """The 2D cells of a `meshio.Mesh`, with the names in its tags and sets."""
        return cls._of(_repaired(io.from_meshio(mesh)))

    @classmethod
    def _of(cls, parts: MeshParts) -> Self:
        mesh = cls.__new__(cls)
        mesh._parts = parts
        return mesh

    @property
    def points(self) -> Floats:
        """(n, 2) coordinates."""
        return read_only(self._parts.cells.points)

    @property
    def connectivity(self) -> Indices:
        """The corners of all cells in a row, each cell's counter-clockwise."""
        return read_only(self._parts.cells.connectivity)

    @property
    def offsets(self) -> Indices:
        """(n_cells + 1,): where each cell starts in `connectivity`."""
        return read_only(self._parts.cells.offsets)

    @property
    def areas(self) -> Floats:
        """(n_cells,), all positive."""
        return read_only(self._parts.topology.areas)

    @property
    def n_cells(self) -> int:
        return len(self._parts.topology.areas)

    @property
    def boundaries(self) -> Mapping[str, Indices]:
        """Name → (e, 2) vertex pairs, with the domain on their left. Edges in no group are `"untagged"`."""
        vertices = self._parts.topology.boundary.vertices
        return {name: read_only(vertices[edges]) for name, edges in self._parts.named.items()}

    @property
    def regions(self) -> Mapping[str, Indices]:
        """Name → cell indices."""
        return {name: read_only(cells) for name, cells in self._parts.regions.items()}

    @property
    def point_ids(self) -> Indices:
        """Each point's index in the input, for when repair has dropped some; −1 if `make_periodic` added it."""
        return read_only(self._parts.point_ids)

    @property
    def cell_ids(self) -> Indices:
        """Each cell's index in the input; in a file, among its 2D cells."""
        return read_only(self._parts.cell_ids)

    def with_boundary(self, name: str | int, where: Callable[[Floats, Floats], Any]) -> Self:
        """A mesh with one more name, for the boundary edges whose midpoints have `where(x, y)`.

        They keep their other names, except `"untagged"`. A name that exists is given anew.
        """
        mesh = copy(self)
        mesh._parts = replace(
            self._parts, named=with_name(self._parts.topology.boundary, self._parts.named, name, where)
        )
        return mesh

    def dual(self) -> Self:
        """The mesh with a polygon round each vertex. It covers the same domain and keeps the names."""
        return self._of(_repaired(dual(self._parts.topology, self._parts.named, self._parts.regions), conforming=True))

    def make_periodic(self, a: str | int, b: str | int) -> Self:
        """A mesh whose sides `a` and `b` have matching vertices: the cells along each take the other's as corners."""
        draft, sides = (
            draft_of(self._parts.record()),
            (self._parts.edges(a, MeshError), self._parts.edges(b, MeshError)),
        )
        match_vertices(draft, self._parts.topology.boundary, sides, f"{str(a)!r} and {str(b)!r}")
        record = MeshRecord(draft.points, draft.connectivity, draft.offsets, draft.boundaries, draft.regions)
        parts = _repaired(record, conforming=True)
        point_ids = np.pad(self.point_ids, (0, len(parts.point_ids) - len(self.points)), constant_values=-1)
        return self._of(replace(parts, point_ids=point_ids, cell_ids=self.cell_ids))

    def plot(self, ax: Any = None) -> Any:
        """Draw the cells, and each named boundary in a colour. Returns the Matplotlib axes."""
        outline = self._parts.topology.boundary.segments
        ax = pictures.axes_for(outline, ax)
        named = {name: outline[edges] for name, edges in self._parts.named.items()}
        pictures.draw_mesh(ax, self._parts.topology.segments(), named if len(named) > 1 else {})
        return ax

    def to_meshio(self) -> Any:
        """A `meshio.Mesh`, with the boundaries and regions as cell sets."""
        return io.to_meshio(self._parts.record())

    def write(self, path: str | PathLike[str]) -> None:
        """Write a .vtu, .vtk, .obj or .ply file. A VTU file reads back whole, with its boundaries and regions."""
        io.write(path, self._parts.record())

    def __repr__(self) -> str:
        return (
            f"<Mesh: {self.n_cells:,} cells, {len(self.points):,} points; boundaries: {', '.join(self._parts.named)}>"
        )


def parts_of(mesh: Mesh) -> MeshParts:
    """For the other stages. It is a function, since every name on `Mesh` itself is a promise to users."""
    return mesh._parts


def generated(record: MeshRecord) -> Mesh:
    """The mesh of cells that fastvem has made, which are known to conform."""
    return Mesh._of(_repaired(record, conforming=True))


def read_mesh(path: str | PathLike[str]) -> Mesh:
    """Read a mesh file, with its boundary and region names."""
    check_path(path)
    source = f"{os.fspath(path)}: "
    try:
        with Progress() as progress, progress.phase("reading"):
            record = io.read(path)
        return Mesh._of(_repaired(record, source))
    except MeshError as error:
        error.args = (source + str(error),)
        raise
