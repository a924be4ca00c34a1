"""What a `Mesh` is made of. The other stages work on this, so that `Mesh` shows users only what is supported."""

from dataclasses import dataclass
from functools import cached_property

from fastvem_kernels.arrays import Cells, Indices

from ..errors import FastVEMError, ProblemError
from ..io.record import MeshRecord
from .locate import Locator
from .names import find_edges
from .topology import Topology


@dataclass(frozen=True)
class MeshParts:
    topology: Topology
    named: dict[str, Indices]  # name: edges of `topology.boundary`
    regions: dict[str, Indices]
    point_ids: Indices
    cell_ids: Indices
    warnings: list[str]  # the repairs that a user should know of
    tidied: list[str]  # the others

    @property
    def cells(self) -> Cells:
        return self.topology.cells

    @cached_property
    def locator(self) -> Locator:
        return Locator(self.cells)

    def edges(self, name: object, error: type[FastVEMError] = ProblemError) -> Indices:
        """The edges of `topology.boundary` that a user's name stands for."""
        return find_edges(self.topology.boundary, self.named, name, error)

    def record(self) -> MeshRecord:
        boundaries = {name: self.topology.boundary.vertices[edges] for name, edges in self.named.items()}
        return MeshRecord(
            self.cells.points, self.cells.connectivity, self.cells.offsets, boundaries, dict(self.regions)
        )
