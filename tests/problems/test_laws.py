"""Viscosities of the shear rate, against flows that a quadrature gives."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import fastvem as fv
from couette import TURNING, rectangles
from material_flows import two_layers
from support import on_coarse_cells, ring

both_ways = pytest.mark.parametrize("axisymmetric", [False, True], ids=["plane", "axis"])

FEW = fv.generate.voronoi(4, lloyd=1)
X, Y = np.random.default_rng(0).uniform(0.01, 0.99, (2, 20))
BLOOD = fv.Carreau(0.056, 0.00345, 3.313, 0.3568)
LID = {"top": fv.Velocity((1, 0))}


def stress_of(law, rate):
    if isinstance(law, fv.PowerLaw):
        return law.consistency * rate**law.index
    thinned = (1 + (law.time * rate) ** 2) ** ((law.index - 1) / 2)
    return rate * (law.infinite_shear + (law.zero_shear - law.infinite_shear) * thinned)


def rate_of(law, stress):
    return np.exp(brentq(lambda log: stress_of(law, np.exp(log)) - stress, -99, 99, xtol=1e-13))


@both_ways
@pytest.mark.parametrize("law", [BLOOD, *(fv.PowerLaw(0.02, n) for n in (0.2, 0.6, 1.4, 2))], ids=repr)
@pytest.mark.parametrize("rate", [1e-3, 1e3])
def test_a_tube_in_si_units(rate, law, axisymmetric):
    """Or half a channel. The stress grows evenly from the middle, up to that of this shear rate at the wall."""
    radius, wall = 2e-3, stress_of(law, rate)
    mesh = fv.generate.squares(4, box=(0, radius, 0, 3 * radius))
    sides = {"bottom": fv.Pressure(3 * wall * (1 + axisymmetric)), "top": fv.Pressure(0), "left": fv.Slip()}
    flow = fv.Stokes(mesh, order=3, viscosity=law, boundary=sides, axisymmetric=axisymmetric).solve()
    flux = quad(lambda s: rate_of(law, wall * s) * s * (np.pi * s * radius) ** axisymmetric, 0, 1)[0] * radius**2
    assert flow.flux("top") == pytest.approx(flux, rel=1e-3, abs=0)
    np.testing.assert_allclose(flow.wall_shear("right").values, wall, rtol=1e-2)
    x = 0.25 + 0.75 * X  # In the first cell, a plug has next to no strain to tell its stress by.
    np.testing.assert_allclose(flow.stress_at(radius * x, radius * Y)[1], -wall * x, atol=0.01 * wall)
    assert flow.report.factorizations < 30


@both_ways
@on_coarse_cells
@pytest.mark.parametrize("law", [fv.PowerLaw(3, 0.4), fv.Carreau(2, 0.5, 0.7, 1.8)], ids=["power", "carreau"])
def test_pure_stretching_has_the_stress_of_its_rate(law, axisymmetric):
    squeeze, rate = (2, np.sqrt(12)) if axisymmetric else (1, 2)
    sides = fv.Velocity(lambda x, y: (x, -squeeze * y))
    flow = fv.Stokes(FEW, viscosity=law, boundary=sides, axisymmetric=axisymmetric).solve()
    xx, _, yy = flow.stress_at(X, Y)
    np.testing.assert_allclose(xx - yy, 2 * (1 + squeeze) * stress_of(law, rate) / rate, rtol=1e-8)
    assert flow.estimate().relative < 1e-8


@on_coarse_cells
@pytest.mark.parametrize("second", [5.0, fv.PowerLaw(2, 1.7)], ids=["number", "law"])
def test_sheared_layers_slip_on_a_wall(second):
    """One stress goes through both, and the wall slips by its length times the shear rate."""
    mesh = two_layers(fv.generate.squares(1), 1)
    sides = {"left": fv.Periodic("right"), "top": fv.Traction((3, 0)), "bottom": fv.Slip(0.2)}
    fluids = {"viscosity": {"first": fv.PowerLaw(1.5, 0.5), "second": second}, "density": {"first": 3, "second": 1}}
    flow = fv.NavierStokes(mesh, boundary=sides, **fluids).solve()
    upper = 3 / 5 if second == 5 else rate_of(second, 3)
    exact = 4 * (0.2 + np.minimum(Y, 0.5)) + upper * np.maximum(Y - 0.5, 0)
    np.testing.assert_allclose(flow.velocity_at(X, Y), (exact, 0 * Y), atol=1e-7)
    assert flow.force("bottom")[0] == pytest.approx(3)
    assert flow.estimate().relative < 1e-7
    assert flow.report.factorizations < 15


@pytest.mark.parametrize("index", [0.5, 2])
def test_the_torque_of_a_viscometer(index):
    flow = fv.Stokes(
        ring(rectangles(16, 3)), order=4, viscosity=fv.PowerLaw(3, index), boundary={"top": TURNING}
    ).solve()
    rate = 2 / index / (1 - 2 ** (-2 / index))
    assert flow.torque("top", (0, 0)) == pytest.approx(-2 * np.pi * 3 * rate**index, rel=1e-3)


@pytest.mark.parametrize("index", [0.2, 2])
def test_a_rigid_turn_has_no_shear_rate_to_go_by(index):
    flow = fv.Stokes(FEW, order=2, viscosity=fv.PowerLaw(1, index), boundary=TURNING).solve()
    np.testing.assert_allclose(flow.velocity_at(X, Y), (-Y, X), atol=1e-8)


@pytest.mark.parametrize("index", [0.2, 0.3, 2])
def test_a_plug_that_nothing_shears_follows_darcys_law(index):
    sides = {"left": fv.Pressure(1), "right": fv.Pressure(0), ("top", "bottom"): fv.Slip()}
    stated = {"order": 2, "viscosity": fv.PowerLaw(1, index), "resistance": 10, "boundary": sides}
    assert fv.Stokes(fv.generate.hexagons(4), **stated).solve().flux("right") == pytest.approx(0.1, rel=1e-5)


@on_coarse_cells
def test_creeping_rock_in_si_units():
    """At a shear rate of 1, its viscosity would be 10¹³ times below that of the block that sinks in it."""

    def sinking(size, stress, rate):
        squares, block = fv.generate.squares(4, box=(0, size, 0, size)), [5, 6, 9, 10]
        regions = {"block": block, "rock": np.setdiff1d(range(16), block)}
        mesh = fv.Mesh.from_offsets(squares.points, squares.connectivity, squares.offsets, regions=regions)
        viscosity = {"rock": fv.PowerLaw(stress / rate ** (1 / 3), 1 / 3), "block": 1e3 * stress / rate}
        weight = {"rock": (0, 0), "block": (0, -10 * stress / size)}
        flow = fv.Stokes(mesh, order=2, viscosity=viscosity, body_force=weight).solve()
        return flow.velocity / (size * rate)

    unit = sinking(1, 1, 1)
    np.testing.assert_allclose(sinking(1e6, 1e6, 1e-15), unit, atol=1e-6 * np.abs(unit).max())


@pytest.mark.parametrize("index", [0.2, 2])
@pytest.mark.parametrize("order", [1, 3])
def test_a_cavity_scales_with_its_lid(order, index):
    """A power law has no scale of its own, so neither may its bound."""
    stated = {"mesh": fv.generate.voronoi(30), "order": order, "viscosity": fv.PowerLaw(1, index)}
    slow, fast = (fv.Stokes(boundary={"top": fv.Velocity((speed, 0))}, **stated).solve() for speed in (1e-6, 1e3))
    np.testing.assert_allclose(1e6 * slow.velocity, 1e-3 * fast.velocity, atol=1e-6)
    assert fast.force("top") == pytest.approx(1e9**index * slow.force("top"), rel=1e-5)


@pytest.mark.parametrize(("index", "order", "is_off"), [(0.2, 1, True), (0.5, 1, True), (0.5, 2, False), (2, 1, False)])
def test_cells_too_coarse_for_the_thinning_are_warned_of(index, order, is_off, recwarn):
    mesh, sides = fv.generate.voronoi(200, box=(0, 4, 0, 1)), {"left": fv.Pressure(8), "right": fv.Pressure(0)}
    flow = fv.Stokes(mesh, order=order, viscosity=fv.PowerLaw(1, index), boundary=sides).solve()
    assert (abs(flow.flux("right") * (4 + 2 / index) - 1) > 0.06) == is_off
    assert ["too coarse for the fluid's thinning" in str(each.message) for each in recwarn] == [True] * is_off


def test_a_tolerance_carries_the_law_along():
    sides = {"left": fv.Pressure(4), "right": fv.Pressure(0)}
    flow = fv.Stokes(FEW, order=3, viscosity=fv.PowerLaw(1, 1 / 3), boundary=sides).solve(tolerance=5e-3)
    assert len(flow.report.rounds) > 1
    np.testing.assert_allclose(flow.velocity_at(X, Y)[0], 1 - (2 * Y - 1) ** 4, atol=5e-3)


@pytest.mark.parametrize("law", [fv.PowerLaw(3, 1), fv.Carreau(3, 1, 0, 0.5), fv.Carreau(3, 3, 1, 0.5)], ids=repr)
def test_a_law_of_one_viscosity_is_linear(law):
    ours, plain = (fv.Stokes(FEW, viscosity=each, boundary=LID).assemble() for each in (law, 3))
    assert abs(ours.matrix - plain.matrix).max() < 1e-12


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: fv.PowerLaw(0, 0.5), "consistency is 0"),
        (lambda: fv.PowerLaw(1, 0.1), "index is 0.1, but must be from 0.2 to 2"),
        (lambda: fv.Carreau(1, 0, 1, np.nan), "index is nan"),
        (lambda: fv.Carreau(1, 0, -1, 0.5), "time is -1"),
        (lambda: fv.Carreau(1, 2, 1, 0.5), "Swap them"),
        (lambda: fv.Stokes(FEW, viscosity=BLOOD).assemble(), "assemble needs a linear problem"),
        (lambda: fv.Stokes(FEW, viscosity=BLOOD).factorize(), "factorize needs a linear problem"),
        (lambda: fv.Stokes(FEW, viscosity=BLOOD).solve("multigrid"), "not symmetric"),
        (lambda: fv.Stokes(FEW, viscosity=BLOOD).solve(condense="none"), "condense is 'none'"),
        (lambda: fv.Stokes(FEW, resistance=BLOOD), "resistance is"),
        (lambda: fv.Stokes(FEW, viscosity=fv.PowerLaw).solve(), "viscosity"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(attempt, message):
    with pytest.raises(fv.ProblemError, match=message):
        attempt()
