"""The discretisation as a whole: values from an independent implementation, the patch test and the rates."""

import json
from contextlib import suppress

import numpy as np
import pytest

import fastvem as fv
from benchmarks.flows import TEST_1, TEST_2
from support import DATA, PIVOTING_SOLVERS, errors_of, horseshoe, moved, patch_error

# golden.json and every error in this file come from a separate, dense implementation of the same discretisation.
# They are not fastvem's output, nor from the paper. That program is not in the project, so never regenerate them.
GOLDEN = json.loads((DATA / "golden.json").read_text())

# Relative errors of the paper's Tests 1 and 2: velocity L2, velocity H1 and pressure L2, for k = 1 to 6.
HEXAGONS_TEST_1 = [
    (6.249e-02, 2.024e-01, 4.141e-02),
    (2.004e-03, 2.149e-02, 1.712e-03),
    (1.083e-04, 1.648e-03, 1.372e-04),
    (5.459e-06, 9.971e-05, 9.070e-06),
    (2.237e-07, 4.876e-06, 5.883e-07),
    (8.333e-09, 2.103e-07, 3.708e-08),
]
HEXAGONS_TEST_2 = [
    (3.274e-02, 1.959e-01, 8.638e-02),
    (1.951e-03, 2.187e-02, 5.091e-03),
    (1.118e-04, 1.771e-03, 4.888e-04),
    (3.828e-06, 7.653e-05, 2.645e-05),
    (7.245e-08, 1.796e-06, 7.596e-07),
    (7.055e-10, 2.068e-08, 1.020e-08),
]
TRIANGLES_TEST_1 = [
    (1.015e-01, 2.554e-01, 1.102e-01),
    (2.780e-03, 2.685e-02, 1.273e-02),
    (1.509e-04, 2.090e-03, 6.227e-04),
    (9.095e-06, 1.477e-04, 4.381e-05),
    (4.179e-07, 8.564e-06, 2.433e-06),
    (1.860e-08, 4.460e-07, 1.418e-07),
]


@pytest.mark.parametrize("run", GOLDEN["runs"], ids=lambda run: str(run["options"]))
@pytest.mark.parametrize("solver", PIVOTING_SOLVERS)
@pytest.mark.parametrize("condense", ["interior", "bubbles", "none"])
def test_golden_vertex_values(run, solver, condense):
    k = run["options"]["order"]
    flow = fv.Stokes(
        fv.Mesh(GOLDEN["points"], GOLDEN["cells"]),
        body_force=lambda x, y: (1 + 3 * y**k, 2 * x**k - y),
        boundary=fv.Velocity(lambda x, y: (np.cos(2 * x + y) + 0.004 * x, -2 * np.cos(2 * x + y))),
        **run["options"],
    ).solve(solver, condense)
    np.testing.assert_allclose(flow.velocity, run["velocity"], rtol=0, atol=1e-9)
    np.testing.assert_allclose(flow.pressure, run["pressure"], rtol=0, atol=1e-9)


@pytest.mark.parametrize("order", range(1, 7))
def test_error_table(order):
    hexagons, triangles = fv.generate.hexagons(10, 12), fv.generate.triangles(10)
    for exact, mesh, table in (
        (TEST_1, hexagons, HEXAGONS_TEST_1),
        (TEST_2, hexagons, HEXAGONS_TEST_2),
        (TEST_1, triangles, TRIANGLES_TEST_1),
    ):
        np.testing.assert_allclose(errors_of(exact, mesh, order=order), table[order - 1], rtol=0.01)


@pytest.mark.parametrize(
    ("load", "expected"),
    [("standard", (1.653e-03, 3.208e-02, 3.462e-03)), ("enhanced", (1.157e-03, 3.207e-02, 3.335e-03))],
)
def test_errors_of_both_loads(load, expected):
    np.testing.assert_allclose(errors_of(TEST_1, fv.generate.triangles(80), load=load), expected, rtol=0.01)


@pytest.mark.parametrize("order", range(1, 11))
@pytest.mark.parametrize("make", [lambda: fv.generate.diamonds(3), horseshoe], ids=["diamonds", "horseshoe"])
def test_patch(order, make):
    assert patch_error(make(), order) < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("family", [fv.generate.hexagons, fv.generate.diamonds, fv.generate.triangles])
def test_rates(order, family):
    coarse, fine = family(96 // order), family(192 // order)  # at order 2, the pressure nears its rate only slowly
    ratios = errors_of(TEST_1, coarse, order=order) / errors_of(TEST_1, fine, order=order)
    l2, h1, pressure = np.log(ratios) / np.log(fine.n_cells / coarse.n_cells) * 2
    assert l2 == pytest.approx(order + 1, abs=0.2)
    assert h1 == pytest.approx(order, abs=0.15)
    assert pressure > order - 0.1


@pytest.mark.parametrize("solver", PIVOTING_SOLVERS)
@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize(("viscosity", "scale"), [(1e21, 1), (1e21, 1e6), (1e-3, 1e-6), (1e-12, 1e-9)])
def test_any_units(solver, order, viscosity, scale):
    assert patch_error(moved(fv.generate.hexagons(5), 0.4, scale), order, viscosity, solver=solver) < 1e-10


def test_map_coordinates():
    assert patch_error(moved(fv.generate.hexagons(5), 0.4, 100, (5e5, 5e6)), 3) < 1e-8


@pytest.mark.slow
def test_a_cell_with_hundreds_of_corners():
    angles = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    points = (1 + 0.3 * np.cos(5 * angles))[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    assert patch_error(fv.Mesh(points, [range(300)])) < 1e-9


def sliver(width):
    return fv.Mesh([(0, 0), (1, 0), (1, 1), (0, 1), (0.5 + width, 0.5 - width)], [[0, 1, 2, 4], [0, 4, 2], [0, 2, 3]])


@pytest.mark.parametrize("order", [1, 2, 4, 8])
def test_a_sliver_is_right_or_refused(order):
    assert patch_error(sliver(1e-5), order) < 1e-7
    for width in 10.0 ** -np.arange(6, 12):
        with suppress(fv.SolverError):
            assert patch_error(sliver(width), order) < 1e-4


@pytest.mark.parametrize("length", [1e2, 1e4])
def test_a_slender_channel(length):
    mesh = fv.generate.hexagons(20, 6, box=(0, length, 0, 1))
    flow = fv.Stokes(mesh, order=3, boundary={"left": fv.Inflow(1), "right": fv.Pressure(0)}).solve()
    assert flow.mean_pressure("left") == pytest.approx(8 * length, rel=1e-13 * length**2)


@pytest.mark.slow
def test_a_cell_with_too_many_nodes_for_lanes_holds_a_polynomial_flow():
    angles = np.linspace(0, 2 * np.pi, 160, endpoint=False)
    assert patch_error(fv.Mesh(np.column_stack((np.cos(angles), np.sin(angles))), [range(160)])) < 1e-8
