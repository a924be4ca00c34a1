"""A problem once it is checked, in the form that the steps take."""

from typing import NamedTuple

from fastvem_kernels.arrays import Indices
from fastvem_kernels.equations.stokes import Method

from ..conditions import Stated, resolve
from ..conditions.kinds import Boundary
from ..discrete.medium import Materials
from ..errors import held_warnings
from ..inputs.cell_fields import CellField
from ..mesh import Mesh


class Statement(NamedTuple):
    mesh: Mesh
    method: Method
    materials: Materials
    force: CellField | None
    boundary: Boundary
    stated: list[Stated]  # `boundary` on this mesh

    def on(self, mesh: Mesh, ancestors: Indices) -> "Statement":
        """On this mesh or a refinement of it, whose cells lie in these `ancestors`."""
        if mesh is self.mesh:
            return self
        with held_warnings():  # They were given when the problem was stated.
            stated = resolve(mesh, self.boundary, self.materials.axisymmetric)
        force = self.force and self.force.on(ancestors)
        return self._replace(mesh=mesh, materials=self.materials.on(ancestors), force=force, stated=stated)
