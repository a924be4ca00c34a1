"""Orders of convergence and reference values, for materials and round the axis."""

import numpy as np
import pytest
import shapely

import fastvem as fv
from material_flows import Manufactured, layered, two_layers, waves
from support import on_coarse_cells

pytestmark = on_coarse_cells


def pressure(x, y):
    return np.cos(2 * x) * np.exp(y)


SMOOTH = {
    "viscosity": Manufactured(waves, pressure, viscosity=lambda x, y: np.exp(2 * x + np.sin(2 * y))),
    "Brinkman": Manufactured(waves, pressure, resistance=lambda x, y: 100 * (1 + x * y)),
    "axis": Manufactured(waves, pressure, axisymmetric=True),
}


def rates(meshes, errors_on):
    coarse, fine = map(errors_on, meshes)
    return 2 * np.log(coarse / fine) / np.log(meshes[1].n_cells / meshes[0].n_cells)


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("name", SMOOTH)
def test_smooth_flows_converge_at_the_optimal_rates(name, order):
    known, meshes = SMOOTH[name], [fv.generate.hexagons(n) for n in ((16, 32) if order == 1 else (8, 16))]
    found = rates(meshes, lambda mesh: known.errors(known.problem(mesh, order).solve()))
    assert (found > np.array((order + 1, order, order)) - 0.1).all(), found


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("axisymmetric", [False, True])
def test_rates_across_a_straight_jump_of_a_million(order, axisymmetric):
    """The stiff layer barely moves, and the stresses in both are alike."""
    nu = layered(1, 1.0, 1e6)

    def psi(x, y, by_x=0, by_y=0):  # It vanishes with its slope at the interface, so the velocity is continuous.
        s = 3 * (y - 0.5)
        return 2**by_x * 3**by_y * np.cos(2 * x + by_x * np.pi / 2) * ((by_y == 0) - np.cos(s + by_y * np.pi / 2))

    def stretched(x, y, by_x=0, by_y=0):  # The added wave makes the pressure jump.
        wave = 2**by_x * np.cos(2 * x + by_x * np.pi / 2) * (y - 0.5, 1, 0)[by_y]
        return psi(x, y, by_x, by_y) / nu(x, y) + 1e-6 * wave

    def jumping(x, y):
        return pressure(x, y) + 2 * nu(x, y) * known.gradient(x, 0.5 + 0 * y.real)[3]

    known = Manufactured(stretched, jumping, nu, axisymmetric=axisymmetric)
    meshes = [two_layers(fv.generate.hexagons(2 * n, n), 1) for n in ((8, 16) if order == 1 else (4, 8))]
    viscosity = {"first": 1, "second": 1e6}
    found = rates(meshes, lambda mesh: known.errors(known.problem(mesh, order, viscosity=viscosity).solve()))
    assert (found > np.array((order + 1, order, order)) - 0.1).all(), found


def inclusion(contrast):
    """Schmid and Podladchikov's unit disc in pure shear, from Goursat's functions. The pressure in it is zero."""
    a = (contrast - 1) / (contrast + 1)

    def velocity(x, y):
        z = x + 1j * y
        w = np.where(abs(z) < 1, (1 - a) * z.conj(), z.conj() - a * (1 / z + z / z.conj() ** 2 - z.conj() ** -3))
        return w.real, w.imag

    def pressure(x, y):
        return np.where(np.hypot(x, y) < 1, 0, -4 * a * ((x + 1j * y) ** -2).real)

    return fv.ExactFlow(velocity, (0, 0, 0, 0), pressure)


@pytest.fixture(scope="module")
def quarters():
    disc, box = shapely.Point(0, 0).buffer(1, 64), shapely.box(0, 0, 2, 2)
    return [fv.generate.graded(box, size, {"disc": disc, "rest": box - disc}) for size in (0.25, 0.1, 0.05)]


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("contrast", [1e6, 1e-6])
def test_the_pressure_converges_round_a_circular_inclusion(order, contrast, quarters):
    exact = inclusion(contrast)
    sides = {("left", "bottom"): fv.Slip(), ("right", "top"): fv.Velocity(exact.velocity)}
    options = {"order": order, "viscosity": {"disc": contrast, "rest": 1}, "boundary": sides}
    meshes = quarters[1:] if order < 3 else quarters[:2]
    found = rates(meshes, lambda mesh: fv.Stokes(mesh, **options).solve().errors(exact).pressure_l2)
    assert found > order - 0.1


def rms_velocity(flow):
    return np.sqrt(sum(np.sum(w * fields[:2, 0] ** 2) for _, (_, _, w), fields in flow._solution.samples(6)))


def test_solcx():
    flow = fv.Stokes(
        two_layers(fv.generate.hexagons(4, 8), 0),
        order=4,
        viscosity={"first": 1, "second": 1e6},
        body_force=lambda x, y: (0, np.sin(np.pi * y) * np.cos(np.pi * x)),
        boundary=fv.Slip(),
    ).solve()
    assert rms_velocity(flow) == pytest.approx(1.261888636425e-3, rel=1e-6)


def test_solkz():
    flow = fv.Stokes(
        fv.generate.hexagons(20),
        order=4,
        viscosity=lambda x, y: 1e6**y,
        body_force=lambda x, y: (0, np.sin(2 * y) * np.cos(3 * np.pi * x)),
        boundary=fv.Slip(),
    ).solve()
    assert rms_velocity(flow) == pytest.approx(2.521420350663e-5, rel=1e-6)


def test_a_sphere_in_a_tube_has_the_drag_of_haberman_and_sayre():
    """A bead in a capillary of water, in SI units."""
    ratio, radius, speed, nu = 0.2, 1e-5, 1e-4, 1e-3
    sphere, tube = shapely.Point(0, 0).buffer(radius, 32), shapely.box(0, -20 * radius, radius / ratio, 20 * radius)
    mesh = fv.generate.graded(tube - sphere).with_boundary("sphere", sphere)
    moving = {"sphere": fv.Velocity((0, speed))}
    flow = fv.Stokes(mesh, order=6, viscosity=nu, boundary=moving, axisymmetric=True).solve()
    slowing = (1 - 0.75857 * ratio**5) / np.polyval((0.72603, -1.7068, 0, 2.0865, 0, -2.1050, 1), ratio)
    assert flow.force("sphere") == pytest.approx((0, -6 * np.pi * nu * radius * speed * slowing), rel=5e-4, abs=0)
    assert flow.torque("sphere", (0, 0)) == 0
