"""Curved walls, on rings and ellipses whose curves are exact."""

import numpy as np
import pytest

import fastvem as fv
from couette import COUETTE, TURNING, A, B
from support import SOLVERS, bent, ring


def rings(across):
    return ring(fv.generate.hexagons(7 * across, across))


@pytest.fixture(scope="module")
def coarse():
    return rings(2)


def test_the_areas_are_the_rings(coarse):
    assert coarse.areas.sum() == pytest.approx(3 * np.pi, rel=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_rates_of_taylor_couette_flow(order):
    flows = [fv.Stokes(rings(n), order=order, boundary={"top": TURNING}).solve() for n in (4, 8)]
    assert np.log2(np.divide(*(flow.errors(COUETTE).velocity_h1 for flow in flows))) > order - 0.1


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_answers_of_taylor_couette_flow(coarse, solver):
    flow = fv.Stokes(coarse, order=8, viscosity=3, boundary={"top": TURNING}).solve(solver)
    assert flow.torque("top", (0, 0)) == pytest.approx(-4 * np.pi * 3 * B, rel=1e-8)
    shear = flow.wall_shear("top")
    np.testing.assert_allclose(np.hypot(*shear.points.T), 1, rtol=1e-9)
    np.testing.assert_allclose(shear.values, 2 * 3 * B, rtol=1e-3)
    radii = np.hypot(*coarse.points.T)
    np.testing.assert_allclose(flow.stream_function, A * (4 - radii**2) / 2 + B * np.log(2 / radii), atol=1e-6)


@pytest.mark.parametrize("order", [1, 2, 5])
@pytest.mark.parametrize("wall", [fv.NoSlip(), fv.Slip(), fv.Slip(0.1), fv.Pressure(lambda x, y: -y)])
def test_fluid_at_rest_stays_so_and_buoys_the_hole(coarse, order, wall):
    flow = fv.Stokes(coarse, order=order, body_force=(0, -1), boundary={"top": wall}).solve()
    np.testing.assert_allclose(flow.velocity, 0, atol=1e-12)
    np.testing.assert_allclose(flow.force("top"), (0, np.pi), atol=0.2 ** (2 * order - 1))


@pytest.mark.parametrize("order", [1, 2, 3])
def test_nothing_passes_a_curved_wall(order):
    mesh = rings(3).with_boundary("arc", lambda x, y: (y > 0) & (x > -1) & (np.hypot(x, y) > 1.5))
    belt = fv.Velocity(lambda x, y: np.exp(x) * np.array((-y, x)))
    flow = fv.Stokes(mesh, order=order, boundary={"arc": belt, "top": fv.Slip()}).solve()
    np.testing.assert_allclose([flow.flux("arc"), flow.flux("top")], 0, atol=1e-12)


@pytest.mark.parametrize("length", [None, 0.25])
def test_a_slippery_circle_in_a_turning_drum(coarse, length):
    """With the angular speed a + b / r², the wall's speed a + b is ℓ times its shear rate −2b, and a + b / 4 = 1."""
    b = 0 if length is None else -1 / (3 / 4 + 2 * length)
    flow = fv.Stokes(coarse, order=6, boundary={"top": fv.Slip(length), "bottom": TURNING}).solve()
    assert flow.torque("top", (0, 0)) == pytest.approx(-4 * np.pi * b, abs=1e-6)


def test_a_traction_turns_a_ring(coarse):
    flow = fv.Stokes(coarse, order=6, boundary={"top": fv.Traction(lambda x, y: (-2 * B * y, 2 * B * x))}).solve()
    assert flow.errors(COUETTE).velocity_l2 < 1e-4


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_atmosphere_as_a_traction_moves_nothing(coarse, order):
    air = fv.Traction(lambda x, y: 101325 * np.array((x, y)) / np.hypot(x, y))
    flow = fv.Stokes(coarse, order=order, boundary={"top": air}).solve()
    np.testing.assert_allclose(flow.velocity, 0, atol=1e-6)
    np.testing.assert_allclose(flow.pressure, 101325, rtol=1e-9)


def test_the_drag_of_a_slippery_ellipse():
    """The reference is NGSolve's, on a curved and graded mesh."""

    def wound(x, y):
        return (2 - y) * np.cos(2 * np.pi * x), (2 - 1.4 * y) * np.sin(2 * np.pi * x)

    mesh = bent(fv.generate.hexagons(36, 6).make_periodic("left", "right"), wound, ("top", "bottom"))
    flow = fv.Stokes(mesh, order=6, boundary={"top": fv.Slip(), "bottom": fv.Velocity((1, 0))}).solve()
    assert flow.force("top")[0] == pytest.approx(17.1781654219, rel=1e-7)


@pytest.mark.parametrize("options", [{"basis": "monomial", "bubble_stabilization": 1}, {"load": "enhanced"}])
def test_other_options_and_new_forces(coarse, options):
    """u = (r − 1)(2 − r) round the ring needs the force −u″ − u′/r + u/r²."""

    def round_the_ring(profile):
        return lambda x, y: profile(r := np.hypot(x, y)) / r * np.array((-y, x))

    speed, force = (
        round_the_ring(lambda r: (r - 1) * (2 - r)),
        round_the_ring(lambda r: 4 - 3 / r + (r - 1) * (2 - r) / r**2),
    )
    with fv.Stokes(coarse, order=5, **options).factorize() as factors:
        flow = factors.solve(body_force=force)
    np.testing.assert_allclose(flow.velocity.T, speed(*coarse.points.T), atol=2e-4)


def test_a_slippery_polygon_that_stands_for_a_circle_warns():
    exact = ring(fv.generate.squares(16))
    mesh = fv.Mesh.from_offsets(exact.points, exact.connectivity, exact.offsets, exact.boundaries)
    with pytest.warns(fv.AccuracyWarning, match=r"16 slight corners.*mesh\.curved\(\)"):
        fv.Stokes(mesh, boundary={"top": fv.Slip()})


@pytest.mark.parametrize(
    ("boundary", "message"), [(fv.Slip(), "a rotation is left free"), ({"top": fv.Inflow(1)}, "curved")]
)
def test_refusals(coarse, boundary, message):
    with pytest.raises(fv.ProblemError, match=message):
        fv.Stokes(coarse, boundary=boundary).solve()
