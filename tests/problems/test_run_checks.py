"""A run gives the warnings that a steady solve does, and its estimate sees a layer however fast the fluid is."""

import numpy as np
import pytest
from scipy.special import erfc

import fastvem as fv


def test_a_force_that_jumps_inside_cells_is_warned_of():
    problem = fv.NavierStokes(fv.generate.voronoi(60), density=1, body_force=lambda x, y: (0, -1.0 * (y < 0.47)))
    with pytest.warns(fv.AccuracyWarning, match="body_force jumps inside cells"):
        next(problem.evolve(1, step=0.1))


def test_cells_too_coarse_for_inertia_are_warned_of_before_the_end():
    problem = fv.NavierStokes(fv.generate.hexagons(6), density=1000, boundary={"top": fv.Velocity((1, 0))})
    flows = problem.evolve(80, every=10)
    with pytest.warns(fv.AccuracyWarning, match=r"at t = 10 .* too coarse for the flow's inertia.*finer mesh\.$"):
        next(flows)


@pytest.mark.parametrize("speed", [1e-3, 0.1])
def test_the_estimate_of_a_started_plate(speed):
    """Water in SI units: u = U erfc(y / √(4νt))."""
    grid, depth = fv.generate.squares(8), np.sqrt(4 * 1e-6 * 2)
    mesh = fv.Mesh.from_offsets(0.01 * grid.points, grid.connectivity, grid.offsets)
    sides = {"left": fv.Periodic("right"), "bottom": fv.Velocity((speed, 0))}
    (flow,) = fv.NavierStokes(mesh, order=2, density=1000, viscosity=1e-3, boundary=sides).evolve(2, every=2)
    exact = fv.ExactFlow(
        lambda x, y: (speed * erfc(y / depth), 0),
        lambda x, y: (0, -2 * speed / np.sqrt(np.pi) / depth * np.exp(-((y / depth) ** 2)), 0, 0),
        0,
    )
    assert 0.5 < flow.estimate().relative / flow.errors(exact).velocity_h1 < 5
