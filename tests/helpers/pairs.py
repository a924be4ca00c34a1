"""One exact flow along a channel, which any set of features changes so that it is missed without each of them."""

import numpy as np

import fastvem as fv
from material_flows import Manufactured

FEATURES = ("curved", "slit", "periodic", "refined", "tolerance", "regions", "axisymmetric", "inertia", "evolve")
BOUND = 5e-3  # Of each relative error.
COLUMNS, ROWS, DROP = 2, 12, 3.0
VISCOSITIES = np.array(((1.0, 4.0), (3.0, 12.0)))  # By [beyond the middle line, in the upper half]. It has rank one.
STEP = 1e-4
STEPS = STEP * np.arange(-1, 2)


def differences(values):
    before, here, after = values
    return np.array((here, (after - before) / (2 * STEP), (after - 2 * here + before) / STEP**2))


def at_end(field):
    return lambda x, y: field(x, y, 1)


class Channel(Manufactured):
    """The flow in 0 < y < 1, from x = 0 to a wall at rest. It is at rest on the middle line too.

    - curved: the wall and the middle line are waves.
    - slit: the middle line is a plate, except for ¼ < y < ¾. The shear and the pressure jump across it.
    - periodic: nothing is given at the ends but a drop of the pressure.
    - refined, tolerance: the order is too low for the first mesh.
    - regions: four fluids meet on the middle line, at y = ½ and at the ends. The shear rate and the pressure jump.
    - axisymmetric: it is a pipe.
    - inertia: the force balances ρ u · ∇u too.
    - evolve: the flow grows from rest in proportion to the time, up to 1.
    """

    def __init__(self, features):
        self.features = set(features)
        self.viscosities = VISCOSITIES ** self.has("regions")
        density = 40.0 * self.has("inertia") + 5.0 * self.has("evolve")
        super().__init__(self.stream, self.exact_pressure, self.local_viscosity, 0, self.has("axisymmetric"), density)

    def has(self, feature):
        return feature in self.features

    def width(self, y):
        return 1 + 0.08 * self.has("curved") * np.cos(2 * np.pi * y)

    def quarter(self, x, y):
        return (x.real > self.width(y.real) / 2).astype(int), (y.real > 0.5).astype(int)

    def local_viscosity(self, x, y):
        return self.viscosities[self.quarter(x, y)]

    def derivatives(self, x, y):
        """[by_x, by_y]: differences of the formula for ψ that holds at (x, y), so that they cross no jump."""
        beyond, upper = self.quarter(x, y)
        behind_plate = self.has("slit") * beyond * (np.cos(2 * np.pi * y.real) > 0)
        x, y = np.add.outer(STEPS, x), np.add.outer(STEPS, y)
        s, sine, cosine = x[:, None] * (1 / self.width(y)), np.sin(2 * np.pi * y), np.cos(2 * np.pi * y)
        along = (not self.has("regions")) + 0.3 * sine + 0.1 * sine**2 / self.viscosities[0, upper]
        along *= (1 + 0.5 * behind_plate * cosine**3) / self.viscosities[beyond, 0]
        psi = ((s - 0.5) * (1 - s)) ** 2 * (1 + 6 * s) * along
        return differences(differences(psi).swapaxes(0, 1)).swapaxes(0, 1)

    def stream(self, x, y, by_x=0, by_y=0):
        return self.derivatives(x, y)[by_x, by_y]

    def gradient(self, x, y):
        known = self.derivatives(x, y)  # Once for all five, since this takes most of a test's time.
        return Manufactured(lambda x, y, *by: known[by], 0, axisymmetric=self.axisymmetric).gradient(x, y)

    def exact_pressure(self, x, y):
        """The last term keeps the normal stress whole where fluids meet along y = 0 and ½."""
        cosine = np.cos(2 * np.pi * y)
        jump = self.has("slit") * self.quarter(x, y)[0] * (cosine.real > 0) * cosine**2
        return x * x - DROP * y + jump + 2 * self.viscosity(x, y) * self.gradient(x, y)[3]

    def mesh(self, used):
        s, y = np.meshgrid(np.linspace(0, 1, COLUMNS + 1), np.linspace(0, 1, ROWS + 1))
        index = np.arange(s.size).reshape(s.shape)
        points = np.c_[(s * self.width(y)).ravel(), y.ravel()]
        cells = np.stack((index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]), axis=-1).reshape(-1, 4)
        wall, middle = (np.c_[line[:-1], line[1:]] for line in (index[:, -1], index[:, COLUMNS // 2]))
        lines = {"wall": wall}
        if "slit" in used:
            lines["plate"] = np.delete(middle, np.s_[ROWS // 4 : -ROWS // 4], axis=0)
        quarters = np.ravel_multi_index(self.quarter(*points[cells].mean(axis=1).T), (2, 2))
        regions = {str(each): np.flatnonzero(quarters == each) for each in range(4)}
        mesh = fv.Mesh(points, cells, lines, regions)
        if "curved" in used:
            mesh = mesh.curved()
        if "slit" in used:
            mesh = mesh.slit("plate")
        if "refined" in used:
            mesh = mesh.refine()
            mesh = mesh.refine(np.arange(0, mesh.n_cells, 23))
        return mesh

    def solve(self, solver="auto", without=None):
        """The computed flow. fastvem is not told of the feature `without`."""
        used = self.features - {without}
        velocity, traction, force = self.velocity, self.traction(0, 1).field, self.force
        if self.has("evolve"):
            velocity, traction, force = (f if "evolve" in used else at_end(f) for f in self.growing())
        boundary = {"bottom": fv.Velocity(velocity), "top": fv.Traction(traction)}
        if self.has("periodic"):
            boundary = {"bottom": fv.Periodic("top", DROP)} if "periodic" in used else {}
        if not self.axisymmetric:
            boundary["left"] = fv.Velocity(velocity)
        options = {
            "order": [7, 4, 3][self.has("refined") + self.has("tolerance")],
            "viscosity": dict(zip("0123", self.viscosities.flat, strict=True)) if "regions" in used else 1,
            "axisymmetric": "axisymmetric" in used,
            "body_force": force,
            "boundary": boundary,
        }
        accuracy = {"tolerance": BOUND / 2} if "tolerance" in used else {}
        if not used & {"inertia", "evolve"}:
            return fv.Stokes(self.mesh(used), **options).solve(solver, **accuracy)
        problem = fv.NavierStokes(self.mesh(used), density=self.density, **options)
        if "evolve" in used:
            return next(problem.evolve(1, 0.05, every=1, solver=solver, **accuracy))
        return problem.solve(solver=solver, **accuracy)

    def growing(self):
        """The velocity, the traction on the top and the body force at each time. The drop is there from the start."""

        def traction(x, y, t):
            _, shear, normal = self.stress(x, y)
            return t * shear, t * normal + (1 - t) * DROP * y

        known = {}

        def force(x, y, t):
            if (key := (x.tobytes(), y.tobytes())) not in known:
                known[key] = self.velocity(x, y), self.gradient(x, y), self.force(x, y)
            u, gradient, steady = known[key]
            fx, fy = t * steady + self.density * (u + t * (t - 1) * (u[0] * gradient[::2] + u[1] * gradient[1::2]))
            return fx, fy - (1 - t) * DROP

        return lambda x, y, t: t * self.velocity(x, y), traction, force

    def pull(self, s):
        """The stress on the line at this fraction of the width, towards +x, integrated along it."""
        y = (np.arange(400) + 0.5) / 400
        x, slope = s * self.width(y), s * self.width(y + 1e-30j).imag / 1e-30
        stress = self.stress(x, y)
        pull = stress[:2] - slope * stress[1:]
        return (pull * 2 * np.pi * x * [[0], [1]] if self.axisymmetric else pull).mean(axis=1)

    def misses(self, flow):
        """The relative errors of the velocity, the pressure and the shear at probes, and of the force on a plate."""
        s, y = np.meshgrid((np.arange(16) + 0.5) / 16, (np.arange(30) + 0.5) / 30)
        x = 0.99 * s * self.width(y)  # Inside the chords too.
        pressure = self.pressure(x, y)
        level = self.has("periodic") * np.mean(flow.pressure_at(x, y) - pressure)  # No end fixes it.
        compared = [
            (flow.velocity_at(x, y), self.velocity(x, y)),
            (flow.pressure_at(x, y) - level - pressure.mean(), pressure - pressure.mean()),
            (flow.stress_at(x, y)[1], self.stress(x, y)[1]),
        ]
        if "plate" in flow.mesh.boundaries:
            compared.append((flow.force("plate"), self.pull(0.5 + 1e-9) - self.pull(0.5 - 1e-9)))
        return np.array([np.linalg.norm(found - exact) / np.linalg.norm(exact) for found, exact in compared])


def check(features, solver="auto"):
    channel = Channel(features)
    flow = channel.solve(solver)
    assert (misses := channel.misses(flow)).max() < BOUND, (features, misses)
    assert solver in ("auto", "fastest", flow.report.solver)
