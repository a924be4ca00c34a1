"""Traction, partial slip and pressure drops, against exact flows."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import fastvem as fv
from fastvem.discrete import pressure_ends
from support import SOLVERS, cells_of, moved, on_coarse_cells, polynomial_flow, rotation

FREE = fv.Traction((0, 0))
solvers = pytest.mark.parametrize("solver", SOLVERS)


@pytest.fixture(scope="module")
def polygons():
    return fv.generate.voronoi(30, lloyd=1)


def traction_of(exact, normal, viscosity):
    def traction(x, y):
        gradient = np.reshape(exact.gradient(x, y), (2, 2, -1))
        viscous = viscosity * np.einsum("abp,b->ap", gradient + gradient.swapaxes(0, 1), normal)
        return viscous - np.outer(normal, exact.pressure(x, y))

    return traction


@solvers
@pytest.mark.parametrize("order", [1, 2, 3, 6])
@pytest.mark.parametrize("make", [fv.generate.voronoi, fv.generate.random_polygons])
def test_tractions_on_three_sides_reproduce_any_flow_of_the_order(solver, order, make):
    mesh, turn, viscosity = moved(make(12), 0.4, 1e-3), rotation(0.4), 1e-3
    exact = polynomial_flow(order, mesh, viscosity)
    normals = {"right": (1, 0), "top": (0, 1), "bottom": (0, -1)}
    tractions = {name: traction_of(exact, turn @ normal, viscosity) for name, normal in normals.items()}
    boundary = {"left": fv.Velocity(exact.velocity)} | {name: fv.Traction(t) for name, t in tractions.items()}
    problem = fv.Stokes(mesh, order=order, viscosity=viscosity, body_force=exact.force, boundary=boundary)
    flow = problem.solve(solver)
    assert max(astuple(flow.errors(exact))) < 1e-9
    along, weights = np.polynomial.legendre.leggauss(4)
    points = 1e-3 * turn @ ((along + 1) / 2, np.ones(4))
    np.testing.assert_allclose(flow.force("top"), -1e-3 * tractions["top"](*points) @ weights / 2, rtol=1e-8)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_loaded_half_space_sinks_without_drifting_at_the_full_rates(order):
    """With the load −cos x on y = 0, ψ = (1 − y) e^y sin(x) / 2."""
    exact = fv.ExactFlow(
        lambda x, y: np.exp(y) / 2 * (-y * np.sin(x), (y - 1) * np.cos(x)),
        lambda x, y: np.exp(y) / 2 * (-y * np.cos(x), -(1 + y) * np.sin(x), (1 - y) * np.sin(x), y * np.cos(x)),
        lambda x, y: np.exp(y) * np.cos(x),
    )
    load = fv.Traction(lambda x, y: (0, -np.cos(x)))
    boundary = {"top": load, ("left", "right"): fv.Slip(), "bottom": fv.Velocity(exact.velocity)}
    meshes = (fv.generate.hexagons(n, n, box=(0, np.pi, -3, 0)) for n in (12, 24))
    coarse, fine = (fv.Stokes(mesh, order=order, boundary=boundary).solve() for mesh in meshes)
    rates = np.log2(np.divide(astuple(coarse.errors(exact)), astuple(fine.errors(exact))))
    assert (rates > np.array([order + 1, order, order]) - 0.2).all()
    np.testing.assert_allclose(
        [fine.velocity_at(0, 0)[1], fine.velocity_at(np.pi / 2, 0)[0]], (-0.5, 0), atol=0.01 ** min(order, 2)
    )


@solvers
@pytest.mark.parametrize("order", [2, 3, 5])
def test_a_film_runs_down_a_slope_between_pressure_ends(polygons, solver, order):
    """Nusselt's film: a free surface meets two ends that must let its shear pass."""
    turn = rotation(-0.3)
    hydrostatic = fv.Pressure(lambda x, y: 5 * (1 - turn[:, 1] @ (x, y)))
    boundary = {"top": FREE, ("left", "right"): hydrostatic}
    problem = fv.Stokes(moved(polygons, -0.3), order=order, viscosity=3, body_force=turn @ (6, -5), boundary=boundary)
    flow, y = problem.solve(solver), polygons.points[:, 1]
    np.testing.assert_allclose(flow.velocity @ turn, np.column_stack((y * (2 - y), 0 * y)), atol=1e-9)
    np.testing.assert_allclose(flow.pressure, 5 * (1 - y), atol=1e-8)
    np.testing.assert_allclose(flow.force("bottom") @ turn, (6, -5), atol=1e-8)


@pytest.mark.parametrize("order", [4, 7, 10])
def test_pressure_ends_stay_far_from_singular(order, monkeypatch):
    """In the continuum, eigenvalues between ½ and 2 let GMRES gain a digit in about two steps."""
    monkeypatch.setattr(pressure_ends, "_MOST_STEPS", 20)
    boundary = {"top": FREE, ("left", "right"): fv.Pressure(0)}
    flow = fv.Stokes(fv.generate.voronoi(12), order=order, body_force=(3, 0), boundary=boundary).solve("multigrid")
    assert flow.flux("right") == pytest.approx(1)


def test_the_assembled_system_holds_a_pressure_end_beside_a_traction():
    boundary = {"top": FREE, ("left", "right"): fv.Pressure(0), "bottom": fv.Velocity((1, 0))}
    system = fv.Stokes(fv.generate.squares(1), order=2, body_force=(2, 0), boundary=boundary).assemble()
    solution = spsolve(system.matrix.tocsc(), system.rhs)
    # u = 1 + y (2 − y) at two nodes halfway up and three on top; v and p vanish.
    np.testing.assert_allclose(np.sort(solution), [0] * 13 + [1.75] * 2 + [2] * 3, atol=1e-12)


@solvers
@pytest.mark.parametrize("length", [0, 1e-12, 0.1, 50])
@pytest.mark.parametrize("ends", ["open", "periodic"])
def test_a_channel_with_partial_slip(polygons, solver, length, ends):
    """u = G (y (H − y) + ℓ H) / 2ν, in a channel 100 µm wide."""
    width, viscosity, drop, turn = 1e-4, 1e-3, 40, rotation(1.1)
    flat = polygons.make_periodic("left", "right")
    driven = {"left": fv.Pressure(drop / 2), "right": fv.Pressure(-drop / 2)}
    boundary = driven if ends == "open" else {"left": fv.Periodic("right", pressure_drop=drop)}
    boundary[("top", "bottom")] = fv.Slip(length * width)
    flow = fv.Stokes(moved(flat, 1.1, width), order=2, viscosity=viscosity, boundary=boundary).solve(solver)
    (x, y), speed = flat.points.T, drop * width / (2 * viscosity)
    np.testing.assert_allclose(flow.velocity @ turn[:, 0], speed * (y * (1 - y) + length), rtol=1e-9, atol=1e-11)
    np.testing.assert_allclose(flow.pressure, drop * (0.5 - x), atol=1e-8)
    np.testing.assert_allclose(flow.force("top") @ turn / width, (drop / 2, 0), atol=1e-8)


@pytest.mark.parametrize("condense", ["interior", "bubbles", "none"])
@pytest.mark.parametrize(("order", "columns"), [(1, 5), (3, 5), (2, 3)])
@on_coarse_cells
def test_pressure_drops_are_a_body_force_and_a_linear_pressure(order, columns, condense):
    grid = fv.generate.squares(columns)
    mesh = fv.Mesh(grid.points, np.delete(cells_of(grid), columns + 1, axis=0))
    mesh = mesh.with_boundary("hole", lambda x, y: np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) < 0.45)
    dropping = {"left": fv.Periodic("right", 3), "top": fv.Periodic("bottom", 2)}
    flow = fv.Stokes(mesh, order=order, boundary=dropping).solve(condense=condense)
    level = {"left": fv.Periodic("right"), "top": fv.Periodic("bottom")}
    forced = fv.Stokes(mesh, order=order, body_force=(3, -2), boundary=level).solve()
    np.testing.assert_allclose(flow.velocity, forced.velocity, atol=1e-12)
    centroid = (0.5 - 1.5 / columns**3) / (1 - 1 / columns**2)
    np.testing.assert_allclose(flow.pressure - forced.pressure, (mesh.points - centroid) @ (-3, 2), atol=1e-10)
    np.testing.assert_allclose(flow.force("hole"), (3, -2), atol=1e-10)


@on_coarse_cells
def test_a_wall_that_periodic_sides_cut_takes_the_whole_drop():
    grid = fv.generate.squares(5)
    mesh = fv.Mesh(grid.points, np.delete(cells_of(grid), 2, axis=0))
    mesh = mesh.with_boundary("walls", lambda x, y: (x > 0) & (x < 1))
    flow = fv.Stokes(mesh, boundary={"left": fv.Periodic("right", 7)}).solve()
    np.testing.assert_allclose(flow.force("walls"), (7, 0), atol=1e-12)


def test_a_cell_that_is_its_own_periodic_neighbour_takes_a_drop():
    flow = fv.Stokes(fv.generate.squares(1), order=2, boundary={"right": fv.Periodic("left", -12)}).solve()
    np.testing.assert_allclose([flow.flux("right"), flow.mean_pressure("left")], (1, 6))


def test_factors_serve_new_tractions_and_drops_but_no_new_slip_length(polygons):
    def boundary(wind, drop, length=0.5):
        return {"left": fv.Periodic("right", drop), "top": fv.Traction((wind, 0)), "bottom": fv.Slip(length)}

    with fv.Stokes(polygons.make_periodic("left", "right"), order=2, boundary=boundary(0, 0)).factorize() as factors:
        assert factors.solve(boundary=boundary(2, 0)).flux("right") == pytest.approx(2 * (0.5 + 0.5))
        for changed in (boundary(0, 0, 0.6), boundary(0, 0) | {"top": fv.Pressure(0)}):
            with pytest.raises(fv.ProblemError, match="no longer fit"):
                factors.solve(boundary=changed)
    with fv.Stokes(fv.generate.squares(3), order=2, boundary={"left": fv.Periodic("right")}).factorize() as factors:
        assert factors.solve(boundary={"left": fv.Periodic("right", 24)}).flux("right") == pytest.approx(2)


@pytest.mark.parametrize("level", [FREE, fv.Pressure(101325)])
def test_a_surface_whose_load_does_not_drop_with_the_pressure_warns(polygons, level):
    mesh, sides = polygons.make_periodic("left", "right"), {"left": fv.Periodic("right", 3)}
    with pytest.warns(fv.AccuracyWarning, match="drops by 3, .* body_force"):
        fv.Stokes(mesh, boundary=sides | {"top": level}).solve()
    falling = {"top": fv.Traction(lambda x, y: (0, 3 * x))}
    assert fv.Stokes(mesh, order=2, boundary=sides | falling).solve().flux("right") == pytest.approx(1)


def test_both_sides_may_state_a_drop_if_they_agree():
    mesh = fv.generate.squares(2)
    both = {"left": fv.Periodic("right", 12), "right": fv.Periodic("left", -12)}
    assert fv.Stokes(mesh, order=2, boundary=both).solve().flux("right") == pytest.approx(1)
    with pytest.raises(fv.ProblemError, match="under two conditions"):
        fv.Stokes(mesh, boundary=both | {"right": fv.Periodic("left", 12)})


@on_coarse_cells
def test_drops_round_a_hexagonal_cell_must_add_up():
    angles = np.arange(6) * np.pi / 3
    ring = np.column_stack((np.cos(angles), np.sin(angles)))
    cells = [[i, (i + 1) % 6, 6 + (i + 1) % 6, 6 + i] for i in range(6)]
    mesh = fv.Mesh(np.vstack((ring, ring / 3)), cells, {i: [(i, (i + 1) % 6)] for i in range(6)})
    boundary = {0: fv.Periodic(3, 1), 1: fv.Periodic(4, 2), 2: fv.Periodic(5, 1)}
    # The gradient is 2 / √3 along y, on a hexagon of the area 3 √3 / 2.
    np.testing.assert_allclose(
        fv.Stokes(mesh, order=2, boundary=boundary).solve().force("untagged"), (0, -3), atol=1e-10
    )
    with pytest.raises(fv.ProblemError, match="contradict"):
        fv.Stokes(mesh, boundary=boundary | {2: fv.Periodic(5)}).solve()


@pytest.mark.parametrize(
    "make",
    [
        lambda: fv.Slip(-1),
        lambda: fv.Slip("1"),
        lambda: fv.Traction(0),
        lambda: fv.Periodic("a", np.nan),
        lambda: fv.Periodic(()),
    ],
)
def test_bad_values_are_refused(make):
    with pytest.raises(fv.ProblemError, match="must be"):
        make()
