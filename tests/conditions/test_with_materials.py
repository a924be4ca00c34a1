"""Each condition, and each thing that is asked of a flow, on exact flows through materials and round the axis."""

import numpy as np
import pytest
import shapely
from scipy.integrate import quad

import fastvem as fv
from couette import rectangles
from material_flows import Manufactured, layered, polynomial_of, squeezed_layers, two_layers
from support import DIRECT_SOLVERS, on_coarse_cells, ring

pytestmark = on_coarse_cells
both_ways = pytest.mark.parametrize("axisymmetric", [False, True], ids=["plane", "axis"])

HALF = fv.generate.voronoi(4, lloyd=1)
ALONG, ACROSS = two_layers(HALF, 0).make_periodic("bottom", "top"), two_layers(HALF, 1)
X, Y = np.random.default_rng(0).uniform(0.01, 0.99, (2, 20))
# The viscosity, the resistance, and how the shear rate goes with x.
MATERIALS = {
    "uniform": (0.7, 0.0, (1, 1)),
    "layers": (layered(0, 40.0, 2.0), 0.0, (1 / 40, 1 / 2)),
    "sloping": (lambda x, y: 1 + 3 * x, 0.0, (1, 1)),
    "porous": (0.7, layered(0, 0.0, 300.0), (1, 1)),
}
each_material = pytest.mark.parametrize("material", MATERIALS)


def channel(material, axisymmetric, length=0.0):
    """v = c − a (x² − ¼) in each half, with this slip length at x = 1, and p = 3 − 2y."""
    viscosity, resistance, (inner, outer) = MATERIALS[material]
    c, (first, third) = outer * (0.75 + 2 * length), ((2, 4) if axisymmetric else (1, 3))
    psi = polynomial_of(
        {
            (1 - axisymmetric, 0): layered(0, *(-(c + a / 4) / first for a in (inner, outer))),
            (3 - axisymmetric, 0): layered(0, inner / third, outer / third),
        }
    )
    return Manufactured(psi, lambda x, y: 3 - 2 * y, viscosity, resistance, axisymmetric)


def integral(f, axisymmetric, upto=1.0):
    """Over x, with the way round the axis."""
    return quad(
        lambda x: f(np.array(x)) * (2 * np.pi * x if axisymmetric else 1), 0, upto, points=[0.5 * (upto > 0.5)]
    )[0]


def assert_exact(known, flow):
    assert known.errors(flow).max() < 1e-9


ENDS = {
    "pressures": lambda known: {"bottom": fv.Pressure(3), "top": fv.Pressure(1)},
    "velocity": lambda known: {"bottom": fv.Velocity(known.velocity), "top": fv.Pressure(1)},
    "traction": lambda known: {"bottom": known.traction(0, -1), "top": fv.Pressure(1)},
    "periodic": lambda known: {"bottom": fv.Periodic("top", pressure_drop=2)},
}


@both_ways
@each_material
@pytest.mark.parametrize("ends", ENDS)
def test_parallel_flow_passes_any_end(ends, material, axisymmetric):
    known = channel(material, axisymmetric, length=0.3)
    walls = {"left": fv.Slip(), "right": fv.Slip(length=0.3)}
    assert_exact(known, known.problem(ALONG, 3, boundary=walls | ENDS[ends](known)).solve())


@both_ways
@pytest.mark.parametrize("solver", [*DIRECT_SOLVERS, "fastest"])
def test_every_solver_takes_layers_at_a_pressure_end(solver, axisymmetric):
    known = channel("layers", axisymmetric)
    assert_exact(known, known.problem(ALONG, 2, boundary={"left": fv.Slip()} | ENDS["pressures"](known)).solve(solver))


@both_ways
@each_material
def test_what_a_channel_tells(material, axisymmetric):
    known = channel(material, axisymmetric)
    flow = known.problem(ALONG, 4, boundary={"left": fv.Slip()} | ENDS["pressures"](known)).solve()
    shear, depth = known.stress(np.array(1.0), np.array(0.0))[1], 2 * np.pi if axisymmetric else 1
    flux = integral(lambda x: known.velocity(x, x)[1], axisymmetric)
    assert flow.flux("top") == pytest.approx(flux, rel=1e-9)
    assert flow.velocity_integral() == pytest.approx((0, flux), abs=1e-9)
    assert flow.flux("between") == pytest.approx(0, abs=1e-9)
    assert [flow.mean_pressure(name) for name in ("left", "between", "bottom")] == pytest.approx([2, 2, 3])
    assert flow.force("right") == pytest.approx((0 if axisymmetric else 2, -depth * shear), abs=1e-8)
    assert flow.torque("right", (0, 0)) == pytest.approx(0 if axisymmetric else -shear - 5 / 6, abs=1e-8)
    np.testing.assert_allclose(flow.wall_shear("right").values, -shear, rtol=1e-8)
    np.testing.assert_allclose(flow.stress_at(X, Y), known.stress(X, Y), atol=1e-8)
    passing = np.array([integral(lambda x: known.velocity(x, x)[1], axisymmetric, x) for x in X]) / depth
    np.testing.assert_allclose(flow.stream_function_at(X, Y) - flow.stream_function_at(0, 0), -passing, atol=1e-8)
    assert flow.divergence_error() < 1e-9


@both_ways
@pytest.mark.parametrize("resistance", [0.0, layered(1, 20.0, 0.0)], ids=["clear", "porous"])
@pytest.mark.parametrize("is_pulled", [False, True])
def test_what_squeezed_layers_tell(is_pulled, resistance, axisymmetric):
    """The pressure jumps, and fluid crosses the interface."""
    known = squeezed_layers(axisymmetric, resistance=resistance)
    moving = fv.Velocity(known.velocity)
    sides = {("left", "bottom"): moving, "right": known.traction(1, 0) if is_pulled else moving}
    flow = known.problem(ACROSS, 2, boundary=sides | {"top": known.traction(0, 1)}).solve()
    assert_exact(known, flow)
    np.testing.assert_allclose(flow.stress_at(X, Y), known.stress(X, Y), atol=1e-7)
    for name, y, sign in (("bottom", 0.0, 1), ("top", 1.0, -1)):
        force = [sign * integral(lambda x, i=i, y=y: known.stress(x, y + 0 * x)[i], axisymmetric) for i in (1, 2)]
        assert flow.force(name) == pytest.approx((force[0] * (not axisymmetric), force[1]), abs=1e-7)
        wall = flow.wall_shear(name)
        np.testing.assert_allclose(wall.values, known.stress(*wall.points.T)[1], atol=1e-7)
    sides = [lambda x, y=y: known.pressure(x, y + 0 * x) for y in (0.5 - 1e-12, 0.5 + 1e-12)]
    mean = sum(integral(side, axisymmetric) for side in sides) / (2 * np.pi if axisymmetric else 2)
    assert flow.mean_pressure("between") == pytest.approx(mean)
    x = ACROSS.points[at := ACROSS.points[:, 1] == 0.5, 0]
    np.testing.assert_allclose(flow.pressure[at], (sides[0](x) + sides[1](x)) / 2, rtol=1e-8)


@both_ways
def test_a_pressure_end_keeps_its_meaning_where_the_flow_spreads(axisymmetric):
    """ν ∂u/∂n − p n has no part along the end, though the stiffer layer lies there."""
    known = Manufactured(polynomial_of({(1 - axisymmetric, 1): 1}), 0, layered(1, 1.0, 9.0), 0.0, axisymmetric)
    stretching = -2 if axisymmetric else -1
    known.pressure = lambda x, y: 2 * stretching * known.viscosity(x, y)
    sides = {("left", "right", "bottom"): fv.Velocity(known.velocity), "top": fv.Pressure(9 * stretching)}
    flow = known.problem(ACROSS, 1 + axisymmetric, boundary=sides).solve()
    np.testing.assert_allclose(flow.stress_at(X, Y), known.stress(X, Y), atol=1e-9)
    pull = integral(lambda x: known.stress(np.array(1.0), x)[0], False) * (not axisymmetric)
    assert flow.force("right") == pytest.approx((-pull, 0), abs=1e-9)


@both_ways
@pytest.mark.parametrize("order", [1, 2])
def test_an_interface_passes_what_enters_below_it(order, axisymmetric):
    sides = {"bottom": fv.Inflow(flux=2), "top": fv.Pressure(0)}
    viscosity = {"first": 1, "second": 1e3}
    flow = fv.Stokes(ACROSS, order=order, viscosity=viscosity, boundary=sides, axisymmetric=axisymmetric).solve()
    assert [flow.flux(name) for name in ("bottom", "between", "top")] == pytest.approx([-2, 2, 2], rel=1e-9)


@both_ways
@pytest.mark.parametrize("order", [1, 2])
def test_a_porous_plug_across_periodic_sides(order, axisymmetric):
    """Darcy's law, with both jumps lying along the sides that carry the drop."""
    flow = fv.Stokes(
        ACROSS,
        order=order,
        viscosity={"first": 1, "second": 30},
        resistance={"first": 4, "second": 16},
        boundary={"bottom": fv.Periodic("top", pressure_drop=5), ("left", "right"): fv.Slip()},
        axisymmetric=axisymmetric,
    ).solve()
    np.testing.assert_allclose(flow.velocity, np.broadcast_to((0, 0.5), flow.velocity.shape), atol=1e-10)
    falls = np.where(Y < 0.5, 2 * Y, 8 * Y - 3)
    np.testing.assert_allclose(flow.pressure_at(X, Y), 1.75 - falls, atol=1e-9)


@both_ways
def test_a_slit_parts_two_channels(axisymmetric):
    ends = {"bottom": fv.Pressure(1), "top": fv.Pressure(0), ("left", "right"): fv.Slip()}
    options = {"viscosity": {"first": 1, "second": 5}, "axisymmetric": axisymmetric}
    sliding = fv.Stokes(ALONG.slit("between"), order=8 if axisymmetric else 2, boundary=ends, **options).solve()
    if axisymmetric:
        exact = np.where(X < 0.5, (0.25 - X**2) / 4, (0.25 - X**2 + 2 * np.log(2 * X)) / 20)
    else:
        exact = np.where(X < 0.5, (0.25 - X**2) / 2, (0.25 - (1 - X) ** 2) / 10)
    np.testing.assert_allclose(sliding.velocity_at(X, Y)[1], exact, atol=1e-7)
    assert sliding.force("between")[1] == pytest.approx(np.pi if axisymmetric else 1, rel=1e-6)


@pytest.mark.parametrize("inflow", [fv.Inflow(3), fv.Inflow(flux=1.5 * np.pi)], ids=["peak", "flux"])
@pytest.mark.parametrize(("inlet", "outlet", "sign"), [("bottom", "top", 1), ("top", "bottom", -1)])
def test_an_inflow_at_the_axis_is_that_of_a_pipe(inflow, inlet, outlet, sign):
    flow = fv.Stokes(HALF, order=2, boundary={inlet: inflow, outlet: fv.Pressure(0)}, axisymmetric=True).solve()
    np.testing.assert_allclose(flow.velocity_at(X, Y), (0 * X, 3 * sign * (1 - X**2)), atol=1e-10)
    assert flow.mean_pressure(inlet) == pytest.approx(12)


def test_an_inflow_off_the_axis_has_its_flux():
    sides = {"left": fv.Inflow(flux=2), "right": fv.Pressure(0)}
    flow = fv.Stokes(fv.generate.squares(2, box=(1, 2, 0, 1)), order=2, boundary=sides, axisymmetric=True).solve()
    assert flow.flux("right") == pytest.approx(2)
    assert flow.velocity[flow.mesh.points[:, 0] == 1, 0].max() == pytest.approx(1.5 / np.pi)


def shell(inner, outer):
    """Between two spheres, in the half plane."""
    small, large = (shapely.Point(0, 0).buffer(radius, 32) for radius in (inner, outer))
    mesh = fv.generate.graded((large - small) & shapely.box(0, -9, 9, 9), size=0.6)
    return mesh.with_boundary("sphere", small).with_boundary("far", large)


@pytest.mark.parametrize("length", [None, 0.4])
def test_a_slipping_sphere_has_the_drag_of_basset(length):
    share = 2 / 3 if length is None else (1 + 2 * length) / (1 + 3 * length)
    a, b = 1.5 * share, 1.5 * share - 1  # The radial speed is (1 − a / r + b / r³) cos θ.

    def velocity(x, y):
        r = np.hypot(x, y)
        radial, turning = 1 - a / r + b / r**3, 1 - a / (2 * r) - b / (2 * r**3)
        return (radial - turning) * x * y / r**2, (radial * y**2 + turning * x**2) / r**2

    sides = {"sphere": fv.Slip(length), "far": fv.Velocity(velocity)}
    flow = fv.Stokes(shell(1, 2), order=4, viscosity=3, boundary=sides, axisymmetric=True).solve()
    assert flow.force("sphere")[1] == pytest.approx(18 * np.pi * share, rel=1e-4)
    wall = flow.wall_shear("sphere")
    np.testing.assert_allclose(np.abs(wall.values), 9 * b * wall.points[:, 0], atol=0.02)


@pytest.mark.parametrize("resistance", [0.0, 5.0])
def test_a_curved_slip_wall_with_a_varying_viscosity(resistance):
    """The angular speed is 1 + (r² − 4)², which shears nothing at r = 2."""

    def psi(x, y, by_x=0, by_y=0):
        s = x * x + y * y - 4
        first, second = -1 - s * s, -4 * s  # 2 and 4 times the derivatives by s
        table = {(1, 0): first * x, (0, 1): first * y, (1, 1): second * x * y}
        return (table | {(2, 0): first + second * x * x, (0, 2): first + second * y * y})[by_x, by_y]

    known = Manufactured(psi, lambda x, y: x * y, lambda x, y: 3 + x, resistance)
    sides = {"top": fv.Velocity(known.velocity), "bottom": fv.Slip()}
    flow = known.problem(ring(rectangles(16, 2)), 5, boundary=sides).solve()
    assert known.errors(flow)[0] < 1e-5
    assert flow.torque("bottom", (0, 0)) == pytest.approx(0, abs=1e-3)
    assert flow.torque("top", (0, 0)) == pytest.approx(-72 * np.pi, rel=1e-5)  # ∮ ν r² dω/dr ds
