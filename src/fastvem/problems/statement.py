"""A problem once it is checked, in the form that the steps take."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from fastvem_kernels.arrays import Indices
from fastvem_kernels.equations.stokes import Method

from ..conditions import Stated, resolve
from ..conditions.kinds import Boundary
from ..discrete.medium import Materials
from ..errors import ProblemError, held_warnings
from ..inputs.cell_fields import CellField
from ..inputs.options import finite_number, one_of, positive_number, whole_number
from ..mesh import Mesh
from .materials import Property, Viscosity, density_of, force_of, materials_of

MOST_ORDER = 10


class Statement(NamedTuple):
    mesh: Mesh
    method: Method
    materials: Materials
    force: CellField | None
    boundary: Boundary
    stated: list[Stated]  # `boundary` on this mesh
    is_in_time: bool = False  # Inertia then holds any fluid, and the conditions have no values of their own.

    @property
    def is_symmetric(self) -> bool:
        """Whether its cells' matrices are. Those of Newton's method are not, which a run needs only for a law."""
        return self.materials.is_linear or (self.is_in_time and not self.materials.laws)

    def on(self, mesh: Mesh, ancestors: Indices) -> "Statement":
        """On this mesh or a refinement of it, whose cells lie in these `ancestors`."""
        if mesh is self.mesh:
            return self
        with held_warnings():  # They were given when the problem was stated.
            stated = resolve(mesh, self.boundary, self.materials.axisymmetric)
        force = self.force and self.force.on(ancestors)
        return self._replace(mesh=mesh, materials=self.materials.on(ancestors), force=force, stated=stated)


def method_of(order: int, alpha: float, beta: float, basis: str, load: str) -> Method:
    method = Method(
        order=whole_number("order", order, 1, MOST_ORDER),
        viscosity=1.0,  # The materials set it.
        alpha=positive_number("pressure_stabilization", alpha, ": at 0 pressures are spurious"),
        beta=finite_number("bubble_stabilization", beta),
        monomial=one_of("basis", basis, ("orthonormal", "monomial")) == "monomial",
        enhanced=one_of("load", load, ("standard", "enhanced")) == "enhanced",
    )
    if method.beta < 0:
        raise ProblemError(f"bubble_stabilization is {beta!r}, but must be 0 or more.")
    return method


def state(
    mesh: Mesh,
    method: Method,
    viscosity: Viscosity,
    body_force: Property | None,
    boundary: Boundary,
    resistance: Property,
    axisymmetric: bool,
    densities: tuple[Property, ...] = (),
) -> Statement:
    """From the arguments of `Stokes`, and with inertia `(density,)`, so that a density of None is refused."""
    if not isinstance(mesh, Mesh):
        raise ProblemError(
            f"mesh is a {type(mesh).__name__}, but must be a fastvem.Mesh. "
            "Make one with read_mesh, Mesh, Mesh.from_meshio or fastvem.generate."
        )
    materials, force = materials_of(mesh, viscosity, resistance, axisymmetric), force_of(mesh, body_force)
    for density in densities:
        materials = replace(materials, density=density_of(mesh, density))
    if method.monomial and not materials.is_linear:
        raise ProblemError(
            "basis='monomial' is for comparing with the paper, which has neither inertia nor a viscosity of the shear "
            "rate. Leave it out."
        )
    stated = resolve(mesh, boundary, materials.axisymmetric)
    return Statement(
        mesh, method, materials, force, dict(boundary) if isinstance(boundary, Mapping) else boundary, stated
    )
