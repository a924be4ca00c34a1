"""What a `Mesh` is made of. The other stages work on this, so that `Mesh` shows users only what is supported."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fastvem_kernels.arrays import Cells, Indices

from ..errors import FastVEMError, MeshError, MeshWarning, ProblemError, warn
from ..io.record import Curves, MeshRecord
from .drawn import Drawn
from .interfaces import directed, is_wall_like
from .locate import Locator
from .names import as_names, find_edges, is_boundary, quoted
from .topology import Topology, describe_edge

_NONE = np.empty(0, np.int64)


@dataclass(frozen=True)
class MeshParts:
    topology: Topology
    named: dict[str, Indices]  # name: edges of `topology.boundary`
    interfaces: dict[str, Indices]  # name: a half-edge for each of its edges inside the domain, as `directed` picks
    regions: dict[str, Indices]
    point_ids: Indices
    cell_ids: Indices
    warnings: list[str]  # the repairs that a user should know of
    tidied: list[str]  # the others
    drawn: Drawn = field(default_factory=Drawn)  # the file's curves, until `Mesh.curved` uses them

    @property
    def cells(self) -> Cells:
        return self.topology.cells

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.cells)

    def is_inside(self, name: str) -> bool:
        """Whether a name means an interface. A boundary of that name goes first, even a side of the bounding box."""
        return name in self.interfaces and not is_boundary(self.topology.boundary, self.named, name)

    def _boundary_edges(self, name: str, error: type[FastVEMError]) -> Indices:
        if self.is_inside(name):
            return _NONE
        return find_edges(self.topology.boundary, self.named, self.interfaces, name, error)

    def _place(self, name: str) -> str:
        return describe_edge(*self.cells.points[self.topology.vertices_of(self.interfaces[name][:1])[0]])

    def edges(self, name: object, error: type[FastVEMError] = ProblemError) -> Indices:
        """The edges of `topology.boundary` that a user's name, or tuple of names, stands for. They are sorted."""
        names = as_names(name, error)
        if inside := [each for each in names if self.is_inside(each)]:
            raise error(
                f"{inside[0]!r} is no boundary: it lies inside the domain, as on {self._place(inside[0])}. "
                f"Make it a thin wall with `mesh = mesh.slit({quoted(tuple(inside))})`."
            )
        return np.unique(np.concatenate([self._boundary_edges(each, error) for each in names]))

    def measured_edges(self, name: object) -> tuple[Indices, Indices]:
        """For a flux or a mean: the edges of the names that are boundaries, and the half-edges of the others."""
        names = as_names(name, ProblemError)
        outer = np.concatenate([self._boundary_edges(each, ProblemError) for each in names])
        inner = np.concatenate([self.interfaces[each] if self.is_inside(each) else _NONE for each in names])
        return np.unique(outer), directed(self.topology, inner)

    def inner_edges(self, name: object) -> Indices:
        """A half-edge for each edge inside the domain that has this name, or one of this tuple."""
        names = as_names(name, MeshError)
        for each in names:
            if each not in self.interfaces:
                self._boundary_edges(each, MeshError)  # An unknown name is refused.
        return directed(self.topology, np.concatenate([self.interfaces.get(each, _NONE) for each in names]))

    def condition_edges(self, name: object) -> Indices:
        """`edges` for a condition, with a warning if it misses some because they are inside the domain."""
        edges = self.edges(name)
        if missed := tuple(each for each in as_names(name, ProblemError) if each in self.interfaces):
            self._warn_of_open(missed, "The condition does not hold there, and the fluid passes freely", "")
        return edges

    def warn_of_inner_walls(self, stated: Iterable[object]) -> None:
        """Warn of groups inside the domain that look like walls, unless a `stated` name has their edges.

        Those are the names that went to `condition_edges`, which has warned already.
        """
        known = [self.interfaces.get(each, _NONE) for name in stated for each in as_names(name, ProblemError)]
        told = np.concatenate([_NONE, *known])
        told = np.concatenate((told, self.topology.twin[told]))
        walls = tuple(
            name
            for name, half_edges in self.interfaces.items()
            if not np.isin(half_edges, told).all()
            and is_wall_like(self.topology, name, half_edges, self.named.get(name, _NONE), self.regions)
        )
        if walls:
            otherwise = " If a line is only for measuring, put 'probe' in its name."
            self._warn_of_open(walls, "They are no wall, so the fluid passes freely", otherwise)

    def _warn_of_open(self, names: tuple[str, ...], effect: str, otherwise: str) -> None:
        warn(
            f"edges of {quoted(names)} lie inside the domain, such as {self._place(names[0])}. {effect}. "
            f"Make them a thin wall with `mesh = mesh.slit({quoted(names)})`, or cut the body out of the mesh."
            + otherwise,
            MeshWarning,
        )

    def curves(self) -> Curves:
        curved = np.flatnonzero(self.cells.curve_of >= 0)
        once = curved[self.topology.twin[curved] < curved]
        return Curves(self.topology.vertices_of(once), self.cells.bulges[self.cells.curve_of[once]])

    def record(self) -> MeshRecord:
        """Interfaces go among the boundaries, as in any file."""
        groups = {name: self.topology.boundary.vertices[edges] for name, edges in self.named.items()}
        for name, half_edges in self.interfaces.items():
            groups[name] = np.vstack((groups.get(name, _NONE.reshape(0, 2)), self.topology.vertices_of(half_edges)))
        return MeshRecord(*self.cells[:3], groups, dict(self.regions), conforming=True, curves=self.curves())
