"""Exact flows through materials and round the axis, and meshes of two layers."""

import numpy as np
from numpy.polynomial import polynomial

import fastvem as fv
from support import cells_of, side_by_side


def as_function(value):
    return value if callable(value) else lambda x, y: value + 0 * x


def layered(axis, first, second):
    """A function that is `first` up to a half of this coordinate, and `second` beyond."""
    return lambda *xy: np.where(xy[axis].real < 0.5, first, second)


def two_layers(half, axis):
    """The unit square from a mesh of it, squeezed and mirrored along this axis: "first", "second" and "between"."""
    squeeze, shift = np.where(np.arange(2) == axis, 0.5, 1), np.arange(2) == axis
    images = half.points * squeeze, shift + half.points * squeeze * (1 - 2 * shift)
    points, cells = side_by_side(*(fv.Mesh(image, cells_of(half)) for image in images))
    _, first, same = np.unique(points.round(12) + 0, axis=0, return_index=True, return_inverse=True)
    points, same = points[first], same.ravel()
    middle = np.flatnonzero(np.abs(points[:, axis] - 0.5) < 1e-12)
    middle = middle[np.argsort(points[middle, 1 - axis])]
    regions = dict(zip(("first", "second"), np.arange(len(cells)).reshape(2, -1), strict=True))
    return fv.Mesh(points, [same[cell] for cell in cells], {"between": np.c_[middle[:-1], middle[1:]]}, regions)


def polynomial_of(terms):
    """f(x, y, by_x, by_y) for {(power of x, power of y − ½): coefficient}. A coefficient may be `layered`."""

    def derivative(x, y, by_x=0, by_y=0):
        def power(t, n, by):
            return polynomial.polyval(t, polynomial.polyder(np.eye(n + 1)[n], by))

        return sum(as_function(c)(x, y) * power(x, i, by_x) * power(y - 0.5, j, by_y) for (i, j), c in terms.items())

    return derivative


def waves(x, y, by_x=0, by_y=0):
    return 2**by_x * 3**by_y * np.cos(2 * x + by_x * np.pi / 2) * np.sin(3 * y + 1 + by_y * np.pi / 2)


class Manufactured:
    """The flow (ψ_y, −ψ_x), or round the axis (x ψ_y, −2ψ − x ψ_x), and the force that drives it."""

    def __init__(self, psi, pressure, viscosity=1.0, resistance=0.0, axisymmetric=False, density=0.0):
        self.psi, self.pressure, self.axisymmetric, self.density = psi, pressure, axisymmetric, density
        self.viscosity, self.resistance = as_function(viscosity), as_function(resistance)
        self.exact = fv.ExactFlow(self.velocity, self.gradient, pressure, self.force)

    def velocity(self, x, y):
        by_x, by_y = self.psi(x, y, 1, 0), self.psi(x, y, 0, 1)
        return np.array((x * by_y, -2 * self.psi(x, y) - x * by_x) if self.axisymmetric else (by_y, -by_x))

    def gradient(self, x, y):
        by_x, by_y, xx, xy, yy = (self.psi(x, y, *by) for by in ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2)))
        if self.axisymmetric:
            return np.array((by_y + x * xy, x * yy, -3 * by_x - x * xx, -2 * by_y - x * xy))
        return np.array((xy, yy, -xx, -xy))

    def stress(self, x, y):
        """σxx, σxy and σyy."""
        (ux, uy, vx, vy), nu, p = self.gradient(x, y), self.viscosity(x, y), self.pressure(x, y)
        return np.array((2 * nu * ux - p, nu * (uy + vx), 2 * nu * vy - p))

    def force(self, x, y):
        """A complex step differentiates to round-off."""
        step = 1e-30
        divergence = (self.stress(x + 1j * step, y)[:2] + self.stress(x, y + 1j * step)[1:]).imag / step
        if self.axisymmetric:
            xx, xy, _ = self.stress(x, y)
            hoop = 2 * self.viscosity(x, y) * self.psi(x, y, 0, 1) - self.pressure(x, y)
            divergence += np.array((xx - hoop, xy)) / x
        (u, v), gradient = self.velocity(x, y), self.gradient(x, y)
        inertia = as_function(self.density)(x, y) * (u * gradient[::2] + v * gradient[1::2])
        return inertia + self.resistance(x, y) * self.velocity(x, y) - divergence

    def traction(self, nx, ny):
        return fv.Traction(lambda x, y: nx * self.stress(x, y)[:2] + ny * self.stress(x, y)[1:])

    def problem(self, mesh, order, **options):
        stated = {"viscosity": self.viscosity, "resistance": self.resistance, "boundary": fv.Velocity(self.velocity)}
        stated |= {"body_force": self.force, "axisymmetric": self.axisymmetric}
        if self.density:
            return fv.NavierStokes(mesh, order=order, **stated | {"density": self.density} | options)
        return fv.Stokes(mesh, order=order, **stated | options)

    def errors(self, flow):
        errors = flow.errors(self.exact)
        return np.array((errors.velocity_l2, errors.velocity_h1, errors.pressure_l2))


def squeezed_layers(axisymmetric, contrast=50.0, resistance=0.0):
    """Quadratic in each of two layers that meet at y = ½, where they are sheared and the pressure jumps."""
    nu, fluidity = layered(1, 1.0, contrast), layered(1, 1.0, 1 / contrast)
    psi = polynomial_of({(0, 2): fluidity} | ({(0, 1): 1} if axisymmetric else {(1, 1): 1, (2, 1): 1}))

    def pressure(x, y):
        return x + y - nu(x, y) * (4 if axisymmetric else 2 + 4 * x)

    return Manufactured(psi, pressure, nu, resistance, axisymmetric)
