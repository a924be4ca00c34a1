"""The cylinder of Schäfer and Turek in NGSolve: condensed Taylor–Hood cells on a true circle."""

from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry

VISCOSITY = 1e-3


class Wake:
    """`near` and `far` are the cells' sizes on the cylinder and elsewhere."""

    def __init__(self, order: int, near: float, far: float) -> None:
        geometry = SplineGeometry()
        geometry.AddRectangle((0, 0), (2.2, 0.41), bcs=("wall", "outlet", "wall", "inlet"))
        geometry.AddCircle((0.2, 0.2), 0.05, leftdomain=0, rightdomain=1, bc="post", maxh=near)
        mesh = ng.Mesh(geometry.GenerateMesh(maxh=far, curvaturesafety=1, grading=0.4))
        mesh.Curve(order)
        self.space = ng.VectorH1(mesh, order=order, dirichlet="wall|inlet|post") * ng.H1(mesh, order=order - 1)
        (self.u, p), (self.v, q) = self.space.TnT()
        viscous = VISCOSITY * ng.InnerProduct(ng.Grad(self.u), ng.Grad(self.v))
        self.stokes = viscous - ng.div(self.u) * q - ng.div(self.v) * p - 1e-12 * p * q
        self.convection = (ng.Grad(self.u) * self.u) * self.v
        self.inflow = self._on("inlet", (4 * ng.y * (0.41 - ng.y) / 0.41**2, 0))
        self.pulls = [self._on("post", direction) for direction in ((-1, 0), (0, -1))]

    def _on(self, name: str, velocity: tuple[Any, Any]) -> Any:
        field = ng.GridFunction(self.space)
        field.components[0].Set(ng.CF(velocity), definedon=self.space.mesh.Boundaries(name))
        return field.vec

    def operator(self, form: Any) -> Any:
        return ng.BilinearForm(form.Compile() * ng.dx, nonassemble=True).mat

    def inverse(self, form: Any, kind: str) -> Any:
        """Of a condensed form, on all the unknowns."""
        identity, skeleton = ng.IdentityMatrix(self.space.ndof), form.mat.Inverse(self.space.FreeDofs(True), kind)
        extended = (identity + form.harmonic_extension) @ skeleton @ (identity + form.harmonic_extension_trans)
        return extended + form.inner_solve


def steady(order: int, near: float, far: float, threads: int) -> list[float]:
    """The force in 2D-1, by Newton's method from the Stokes flow."""
    ng.SetNumThreads(threads)
    with ng.TaskManager():
        wake = Wake(order, near, far)
        flow, u, v = ng.GridFunction(wake.space), wake.u, wake.v
        known = ng.GridFunction(wake.space)
        w = known.components[0]
        linearised = wake.stokes + (ng.Grad(u) * w + ng.Grad(w) * u) * v
        jacobian = ng.BilinearForm(linearised.Compile() * ng.dx, condense=True)
        operator = wake.operator(wake.stokes)
        flow.vec.data, change = 0.3 * wake.inflow, flow.vec.CreateVector()
        for _ in range(20):
            change.data = wake.inverse(jacobian.Assemble(), "umfpack") * (operator * flow.vec).Evaluate()
            flow.vec.data -= change
            known.vec.data, operator = flow.vec, wake.operator(wake.stokes + wake.convection)
            if change.Norm() < 1e-4 * flow.vec.Norm():  # What is left is about its square.
                break
        residual = (operator * flow.vec).Evaluate()
        return [ng.InnerProduct(residual, pull) for pull in wake.pulls]


def unsteady(order: int, near: float, far: float, step: float, every: float, end: float, threads: int) -> Any:
    """The forces in 2D-3 at each multiple of `every`, by BDF2 with extrapolated convection, on one factorisation."""
    ng.SetNumThreads(threads)
    with ng.TaskManager():
        wake, rate, forces = Wake(order, near, far), 1.5 / step, []
        whole = wake.stokes + rate * wake.u * wake.v
        matrix = ng.BilinearForm(whole.Compile() * ng.dx, symmetric=True, condense=True).Assemble()
        inverse, operator = wake.inverse(matrix, "sparsecholesky"), wake.operator(whole)
        mass = ng.BilinearForm(rate * wake.u * wake.v * ng.dx).Assemble().mat.DeleteZeroElements(0)
        convection = wake.operator(wake.convection)
        driven = (wake.inflow - inverse * (operator * wake.inflow).Evaluate()).Evaluate()
        latest, before, work, load = (ng.GridFunction(wake.space).vec for _ in range(4))
        for count in range(1, round(end / step) + 1):
            work.data = 4 / 3 * latest - 1 / 3 * before
            load.data = mass * work
            work.data = 2 * latest - before
            load.data -= convection * work
            latest, before = before, latest
            latest.data = inverse * load
            latest.data += 1.5 * np.sin(np.pi * count * step / 8) * driven
            if count % round(every / step) == 0:
                work.data = operator * latest - load
                forces.append([ng.InnerProduct(work, pull) for pull in wake.pulls])
                if not abs(forces[-1][0]) < 1:
                    raise FloatingPointError(f"unstable at t = {count * step}")
        return np.array(forces)
