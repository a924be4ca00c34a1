"""The mesh as users see it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, Self, TypeVar

from numpy.typing import ArrayLike, NDArray

from fastvem_kernels.arrays import Floats, Indices

from .. import io
from ..io.record import MeshRecord
from . import edits
from .arrays import flatten, record_of_arrays
from .curving import curve
from .intake import accept
from .names import Names
from .parts import MeshParts
from .picture import draw, in_notebook

Array = TypeVar("Array", bound=NDArray[Any])
Groups = Mapping[Any, ArrayLike] | None


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Mesh:
    """Simple polygons that cover a plane domain, with names for parts of its boundary. It never changes.

    The cells are checked and, where that is safe, repaired. A repair that could matter gives a `MeshWarning`.

    Args:
        points: (n, 2) coordinates, or (n, 3) in a coordinate plane.
        cells: Each cell's point indices, from 0, in either direction round it: an (m, N) array, or a list of lists
            of any lengths.
        boundaries: Name → (e, 2) vertex pairs, one for each edge. Those inside the domain become `interfaces`.
        regions: Name → cell indices.

    Raises:
        MeshError: An index is out of range, a cell is no simple polygon, or cells overlap.

    Example:
        >>> import fastvem as fv
        >>> points = [(0, 0), (1, 0), (1, 1), (0, 1), (2, 0.5)]
        >>> mesh = fv.Mesh(points, [[0, 1, 2, 3], [1, 4, 2]], boundaries={"inlet": [(3, 0)]})
        >>> mesh
        <Mesh: 2 cells, 5 points; boundaries: inlet, untagged>
        >>> mesh.areas.tolist()
        [1.0, 0.5]
    """

    def __init__(
        self, points: ArrayLike, cells: Iterable[Any], boundaries: Groups = None, regions: Groups = None
    ) -> None:
        self._parts = accept(record_of_arrays(points, *flatten(cells), boundaries, regions))

    @classmethod
    def from_offsets(
        cls,
        points: ArrayLike,
        connectivity: ArrayLike,
        offsets: ArrayLike,
        boundaries: Groups = None,
        regions: Groups = None,
    ) -> Self:
        """Make a mesh from flat arrays, which is quicker than from a list of lists.

        Args:
            points: (n, 2) coordinates.
            connectivity: The point indices of all cells in a row.
            offsets: (m + 1,), from 0. Cell c has the corners `connectivity[offsets[c] : offsets[c + 1]]`.
            boundaries: Name → (e, 2) vertex pairs, one for each edge.
            regions: Name → cell indices.

        Returns:
            The mesh, checked and repaired as by `Mesh`.

        Raises:
            MeshError: The arrays are no valid mesh.

        Example:
            >>> import fastvem as fv
            >>> fv.Mesh.from_offsets([(0, 0), (1, 0), (1, 1), (0, 1)], [0, 1, 2, 0, 2, 3], [0, 3, 6]).areas.tolist()
            [0.5, 0.5]
        """
        return cls._of(accept(record_of_arrays(points, connectivity, offsets, boundaries, regions)))

    @classmethod
    def from_meshio(cls, mesh: Any) -> Self:
        """Make a mesh from meshio's.

        Args:
            mesh: A `meshio.Mesh`.

        Returns:
            Its 2D cells, with the names in its tags and sets, checked and repaired as by `Mesh`.

        Raises:
            MeshError: It is no valid plane mesh.
        """
        return cls._of(accept(io.from_meshio(mesh), source=""))

    @classmethod
    def _of(cls, parts: MeshParts) -> Self:
        mesh = cls.__new__(cls)
        mesh._parts = parts
        return mesh

    @property
    def points(self) -> Floats:
        """(n, 2): the coordinates of the vertices. Like all of a mesh's arrays, it is read-only."""
        return read_only(self._parts.cells.points)

    @property
    def connectivity(self) -> Indices:
        """The corners of all cells in a row, as indices into `points`. Each cell's run counter-clockwise."""
        return read_only(self._parts.cells.connectivity)

    @property
    def offsets(self) -> Indices:
        """(n_cells + 1,): cell c has the corners `connectivity[offsets[c] : offsets[c + 1]]`."""
        return read_only(self._parts.cells.offsets)

    @property
    def areas(self) -> Floats:
        """(n_cells,): each cell's area. All are positive."""
        return read_only(self._parts.topology.areas)

    @property
    def n_cells(self) -> int:
        """The number of cells."""
        return len(self._parts.topology.areas)

    @property
    def boundaries(self) -> Mapping[str, Indices]:
        """Name → (e, 2) vertex pairs, with the domain on their left. Edges in no group are `"untagged"`."""
        vertices = self._parts.topology.boundary.vertices
        return {name: read_only(vertices[edges]) for name, edges in self._parts.named.items()}

    @property
    def interfaces(self) -> Mapping[str, Indices]:
        """Name → (e, 2) vertex pairs of tagged edges inside the domain. `Flow.flux` counts from their left to right."""
        topology = self._parts.topology
        return {name: read_only(topology.vertices_of(edges)) for name, edges in self._parts.interfaces.items()}

    @property
    def regions(self) -> Mapping[str, Indices]:
        """Name → the indices of its cells, such as those of one of Gmsh's physical surfaces."""
        return {name: read_only(cells) for name, cells in self._parts.regions.items()}

    @property
    def point_ids(self) -> Indices:
        """Each point's index in the input, for when repair has dropped some; −1 if it is in a new place."""
        return read_only(self._parts.point_ids)

    @property
    def cell_ids(self) -> Indices:
        """Each cell's index in the input; in a file, among its 2D cells."""
        return read_only(self._parts.cell_ids)

    def with_boundary(self, name: str | int, where: Callable[[Floats, Floats], Any] | Any) -> Self:
        """Name a part of the boundary.

        Args:
            name: The name. One that exists is given anew.
            where: A function of the arrays x and y of the boundary edges' midpoints, True for the edges to name.
                Or a shapely polygon, line or collection: the edges on its outline, or on the curve that it stands for.
                Where that ends or has a corner inside an edge, the edge gets a vertex.

        Returns:
            A new mesh. The edges keep their other names, except `"untagged"`.

        Raises:
            MeshError: `where` picks no edge, or does not give True or False.

        Example:
            >>> import fastvem as fv
            >>> mesh = fv.generate.squares(4).with_boundary("lid", lambda x, y: y > 0.99)
            >>> {name: len(edges) for name, edges in mesh.boundaries.items()}
            {'lid': 4, 'untagged': 12}
            >>> import shapely
            >>> len(mesh.with_boundary("inlet", shapely.LineString([(0, 0), (0, 0.5)])).boundaries["inlet"])
            2
        """
        return self._of(edits.named(self._parts, name, where))

    def curved(self) -> Self:
        """Turn the polygons that stand for curves into those curves. Orders from 2 follow them.

        The curves go through the file's high-order nodes if any of these bend an edge. Otherwise they are circles
        where vertices lie on one, and else smooth curves. Corners stay corners and straight walls straight: a regular
        octagon becomes a circle, but a hexagon does not. Interfaces and smooth borders between regions curve too.

        Returns:
            A new mesh with the same names, regions and `point_ids`. A vertex that only divides a chord, as `voronoi`
            makes them, moves onto the curve, and pushes those in its way. Cells that a curve would cross are refined.
            A mesh that has curves already stays as it is.

        Raises:
            MeshError: A curve crosses a cell that cannot be mended, or another curve.

        Example:
            >>> import fastvem as fv
            >>> import shapely
            >>> mesh = fv.generate.voronoi(20, shapely.Point(0, 0).buffer(1, quad_segs=4))
            >>> [round(float(each.areas.sum()), 10) for each in (mesh, mesh.curved())]
            [3.0614674589, 3.1415926536]
        """
        return self._of(curve(self._parts))

    def refine(self, cells: ArrayLike | None = None) -> Self:
        """Cut cells into about four each. Their neighbours take the new vertices as corners.

        A neighbour that would have more than 12 corners is cut too. Names, interfaces, regions, thin walls and curves
        carry over, and sides that matched for `Periodic` still do.

        Args:
            cells: The cells' indices, or True or False for each cell. By default, all.

        Returns:
            A new mesh. The old points come first, and the new ones have the `point_ids` −1. Each cell's parts follow
            each other in the old cells' order, and have its `cell_ids`. A cell too small for the digits of its
            coordinates stays whole, with a `MeshWarning`.

        Raises:
            MeshError: `cells` are no cells of this mesh.

        Example:
            >>> import fastvem as fv
            >>> mesh = fv.generate.squares(2).refine([0])
            >>> mesh.cell_ids.tolist(), mesh.areas.tolist()
            ([0, 0, 0, 0, 1, 2, 3], [0.0625, 0.0625, 0.0625, 0.0625, 0.25, 0.25, 0.25])
        """
        return self._of(edits.refined(self._parts, cells))

    def dual(self) -> Self:
        """Put a polygon round each vertex. Good triangles give mostly hexagons.

        Returns:
            A new mesh of the same domain, with the same boundaries, interfaces, regions and curves.

        Example:
            >>> import fastvem as fv
            >>> dual = fv.generate.triangles(2).dual()
            >>> dual.n_cells, round(float(dual.areas.sum()), 12)
            (9, 1.0)
        """
        return self._of(edits.dual_of(self._parts))

    def make_periodic(self, a: Names, b: Names) -> Self:
        """Give two sides the matching vertices that `Periodic` needs.

        Args:
            a: The name of one side, or a tuple of names.
            b: The name of the other, which must be a shifted copy of `a` that faces it.

        Returns:
            A new mesh, in which the cells along each side have the other side's vertices as corners too.

        Raises:
            MeshError: A name is unknown, or the sides are no shifted copies.

        Example:
            >>> import fastvem as fv
            >>> mesh = fv.Mesh([(0, 0), (1, 0), (1, 0.25), (1, 1), (0, 1)], [[0, 1, 2, 3, 4]])
            >>> mesh.make_periodic("left", "right").points[-1].tolist()
            [0.0, 0.25]
        """
        return self._of(edits.with_matching_sides(self._parts, a, b))

    def slit(self, name: Names) -> Self:
        """Cut the mesh along an interface, which makes it a thin wall.

        Args:
            name: The name of one of `interfaces`, or a tuple of names.

        Returns:
            A new mesh of the same cells, in which both faces of the cut are boundary edges with its names. Copies of
            the vertices on the cut follow the old points. A closed loop cuts off a piece, which is still fluid.

        Raises:
            MeshError: A name is unknown, or there is no edge inside the domain to cut along.

        Example:
            >>> import fastvem as fv
            >>> grid = fv.generate.squares(2)
            >>> mesh = fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, {"baffle": [(1, 4)]})
            >>> mesh
            <Mesh: 4 cells, 9 points; boundaries: untagged; interfaces: baffle>
            >>> mesh.slit("baffle")
            <Mesh: 4 cells, 10 points; boundaries: baffle, untagged>
        """
        return self._of(edits.slit(self._parts, name))

    def plot(self, ax: Any = None) -> Any:
        """Draw the cells, and each named boundary and interface in a colour. It needs Matplotlib.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        return draw(self._parts, ax)

    def to_meshio(self) -> Any:
        """Convert the mesh for meshio, which must be installed.

        Returns:
            A `meshio.Mesh`, with the boundaries, interfaces and regions as cell sets. Curves become chords, with a
            `MeshWarning`.
        """
        record = self._parts.record()
        io.warn_of_lost_curves(record, "meshio's mesh")
        return io.to_meshio(record)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the mesh to a file, replacing any that is there.

        Args:
            path: Ends in .vtu, .vtk, .obj or .ply. Only .vtu keeps the names and the curves; losing them gives a
                `MeshWarning`.

        Raises:
            MeshError: The extension is another one.
            OSError: The file cannot be written. An old one is then left whole.
        """
        io.write(path, self._parts.record())

    def __repr__(self) -> str:
        names = ", ".join(self._parts.named)
        if self._parts.interfaces:
            names += f"; interfaces: {', '.join(self._parts.interfaces)}"
        curved = f", {count:,} curved edges" if (count := len(self._parts.curves().pairs)) else ""
        return f"<Mesh: {self.n_cells:,} cells, {len(self.points):,} points{curved}; boundaries: {names}>"

    def _repr_html_(self) -> str:
        return in_notebook(self._parts)


def parts_of(mesh: Mesh) -> MeshParts:
    """For the other stages. It is a function, since every name on `Mesh` itself is a promise to users."""
    return mesh._parts


def from_parts(parts: MeshParts) -> Mesh:
    return Mesh._of(parts)


def generated(record: MeshRecord) -> Mesh:
    """The mesh of cells that fastvem has made, which are known to conform."""
    return Mesh._of(accept(replace(record, conforming=True)))
