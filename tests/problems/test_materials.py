"""The ways to state materials, what is refused or warned of, and the other ways to solve with them."""

import pickle

import numpy as np
import pytest
import shapely
from scipy.sparse.linalg import spsolve

import fastvem as fv
from material_flows import Manufactured, layered, polynomial_of, squeezed_layers, two_layers
from support import DIRECT_SOLVERS, cells_of, on_coarse_cells

pytestmark = on_coarse_cells
both_ways = pytest.mark.parametrize("axisymmetric", [False, True], ids=["plane", "axis"])

LAYERS = two_layers(fv.generate.voronoi(4, lloyd=1), 1)
X, Y = np.random.default_rng(0).uniform(0.01, 0.99, (2, 20))
DRIVEN = {"left": fv.Pressure(1), "right": fv.Pressure(0)}


def centres(mesh):
    return np.array([mesh.points[cell].mean(axis=0) for cell in cells_of(mesh)]).T


def swirl(x, y):
    return np.sin(3 * y), x * x


def assert_same(flow, other, within=1e-9):
    for ask in (fv.Flow.velocity_at, fv.Flow.stress_at):
        np.testing.assert_allclose(ask(flow, X, Y), ask(other, X, Y), atol=within * np.abs(ask(other, X, Y)).max())


def test_regions_functions_and_arrays_say_the_same():
    values = {"viscosity": (1, 80), "resistance": (5, 0), "body_force": ((1, 2), (-3, 0))}
    by_region = {name: dict(zip(("first", "second"), pair, strict=True)) for name, pair in values.items()}
    by_cell = {name: np.repeat(pair, LAYERS.n_cells // 2, axis=0) for name, pair in values.items()}
    by_place = {name: layered(1, *values[name]) for name in ("viscosity", "resistance")}
    by_place["body_force"] = lambda x, y: (layered(1, 1, -3)(x, y), layered(1, 2, 0)(x, y))
    mixed = {name: by_region[name] | {"second": by_place[name]} for name in values}
    first, *others = (fv.Stokes(LAYERS, order=2, **each).solve() for each in (by_region, by_cell, by_place, mixed))
    for other in others:
        assert_same(other, first)


@both_ways
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(
    ("size", "viscosities", "densities"),
    [(1e-3, (1e-3, 1.8e-5), (1000, 1.2)), (6.6e5, (1e21, 1e23), (3300, 2700)), (1, (1e-3, 1e-3), (1000, 800))],
    ids=["water and air", "mantle and crust", "one viscosity"],
)
def test_two_layers_stay_at_rest_in_si_units(size, viscosities, densities, order, axisymmetric):
    mesh = fv.Mesh.from_offsets(size * LAYERS.points, LAYERS.connectivity, LAYERS.offsets, regions=LAYERS.regions)
    lower, upper = weights = 9.81 * np.array(densities)
    flow = fv.Stokes(
        mesh,
        order=order,
        viscosity=dict(zip(LAYERS.regions, viscosities, strict=True)),
        body_force={"first": (0, -lower), "second": (0, -upper)},
        axisymmetric=axisymmetric,
    ).solve()
    assert np.abs(flow.velocity).max() < 1e-14 * weights.max() * size**2 / min(viscosities)
    above = flow.pressure_at(size * X, size * Y) - flow.pressure_at(0, size / 2)
    np.testing.assert_allclose(above, size * (0.5 - Y) * np.where(Y < 0.5, lower, upper), atol=1e-11 * lower * size)


@both_ways
@pytest.mark.parametrize(
    "options",
    [{"order": 10}, {"basis": "monomial"}, {"bubble_stabilization": 1, "pressure_stabilization": 0.1}],
    ids=lambda options: next(iter(options)),
)
def test_other_methods_are_exact_too(options, axisymmetric):
    known, mesh = squeezed_layers(axisymmetric, resistance=3.0), two_layers(fv.generate.triangles(1), 1)
    assert known.errors(known.problem(mesh, **{"order": 3} | options).solve()).max() < 1e-8


@pytest.mark.parametrize("order", range(1, 11))
def test_each_order_is_exact_for_its_degree(order):
    psi, pressure = (polynomial_of({(i, top - i): 1 / (1 + i) for i in range(top + 1)}) for top in (order + 1, order))
    known = Manufactured(psi, pressure, lambda x, y: 1 + x + 2 * y, 7.0)
    assert known.errors(known.problem(fv.generate.voronoi(3, lloyd=1), order).solve()).max() < 1e-8


def awkward(axisymmetric, ends, **options):
    """No order is exact for it."""
    sides = {
        "closed": {"top": fv.Velocity(lambda x, y: (x * (1 - x), 0))},
        "open": {"top": fv.Pressure(1), "right": fv.Pressure(0)},
        "periodic": {"bottom": fv.Periodic("top", 2), "right": fv.Slip(0.2)},
    }
    stated = {"viscosity": {"first": lambda x, y: 1 + x * y, "second": 30}, "resistance": {"first": 0, "second": 9}}
    stated |= {"order": 3, "body_force": swirl, "boundary": sides[ends], "axisymmetric": axisymmetric}
    return fv.Stokes(LAYERS, **stated | options)


@both_ways
@pytest.mark.parametrize("ends", ["closed", "open", "periodic"])
def test_every_way_to_solve_agrees(ends, axisymmetric):
    problem = awkward(axisymmetric, ends)
    flow = problem.solve("superlu")
    assert_same(problem.solve("multifrontal"), flow)
    for condense in ("interior", "bubbles", "none"):
        assert_same(problem.solve(condense=condense), flow)
    with awkward(axisymmetric, ends, body_force=None).factorize() as factors:
        assert_same(factors.solve(body_force={("first", "second"): swirl}), flow)


@both_ways
@pytest.mark.parametrize("solver", DIRECT_SOLVERS)
def test_factors_take_new_boundary_values(solver, axisymmetric):
    known = squeezed_layers(axisymmetric, resistance=3.0)
    with known.problem(LAYERS, 2, body_force=None, boundary=None).factorize(solver) as factors:
        assert known.errors(factors.solve(known.force, fv.Velocity(known.velocity))).max() < 1e-9


@both_ways
def test_the_assembled_system_is_the_one_that_is_solved(axisymmetric):
    closed = awkward(axisymmetric, "closed").assemble()
    assert abs(closed.matrix - closed.matrix.T).max() < 1e-12 * abs(closed.matrix).max()
    assert np.linalg.matrix_rank(closed.matrix.toarray()) == closed.matrix.shape[0] - 1
    assert abs(closed.matrix @ closed.nullspace).max() < 1e-11 * abs(closed.matrix).max()
    problem = awkward(axisymmetric, "open")
    system, flow = problem.assemble(), problem.solve()
    unknowns, moving = spsolve(system.matrix.tocsc(), system.rhs), flow.velocity[flow.velocity.any(axis=1)]
    assert len(unknowns) == flow.report.unknowns
    # A node that can move only along one line has one unknown, of either sign.
    u, v, speed = np.abs(np.abs((*moving.T, np.hypot(*moving.T)))[..., None] - np.abs(unknowns)).min(axis=2)
    assert np.minimum(np.maximum(u, v), speed).max() < 1e-10 * np.abs(moving).max()


def test_a_flow_is_pickled_without_the_functions():
    known = squeezed_layers(True, resistance=lambda x, y: 3 + 0 * x)
    flow = known.problem(LAYERS, 2, viscosity={"first": lambda x, y: 1 + 0 * x, "second": 50}).solve()
    copied = pickle.loads(pickle.dumps(flow))
    np.testing.assert_allclose(copied.stress_at(X, Y)[1], known.stress(X, Y)[1], atol=1e-7)
    assert copied.force("top") == pytest.approx(flow.force("top"))


@pytest.mark.parametrize("is_by_cell", [False, True])
def test_a_tolerance_carries_the_materials_along(is_by_cell):
    """Shear over a porous bed of another viscosity, whose thin layer needs finer cells."""
    mesh, decay = two_layers(fv.generate.squares(2), 1), 20
    values = {"viscosity": (4, 1), "resistance": (4 * decay**2, 0), "body_force": ((0, -2), (0, -1))}
    stated = {
        name: np.repeat(pair, 4, axis=0) if is_by_cell else dict(zip(("first", "second"), pair, strict=True))
        for name, pair in values.items()
    }
    sides = {"left": fv.Periodic("right"), "top": fv.Traction((1, 0))}
    flow = fv.Stokes(mesh, order=3, boundary=sides, **stated).solve(tolerance=1e-3)
    assert flow.mesh.n_cells > mesh.n_cells
    bed = np.sinh(decay * np.minimum(Y, 0.5)) / (4 * decay * np.cosh(decay / 2))
    np.testing.assert_allclose(flow.velocity_at(X, Y)[0], bed + np.maximum(Y - 0.5, 0), atol=1e-4)
    assert flow.mean_pressure("bottom") == pytest.approx(1.5, rel=1e-3)


@pytest.mark.parametrize("resistance", [1e-3, 1e6, 1e15])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_darcys_law_holds_at_any_resistance(resistance, order):
    sides = {"left": fv.Pressure(100), "right": fv.Pressure(0), ("top", "bottom"): fv.Slip()}
    flow = fv.Stokes(LAYERS, order=order, viscosity=1e-3, resistance=resistance, boundary=sides).solve()
    assert flow.flux("right") == pytest.approx(100 / resistance, rel=1e-8, abs=0)


@pytest.mark.parametrize("family", ["triangles", "squares", "hexagons", "diamonds"])
@pytest.mark.parametrize("pattern", ["checkerboard", "stripes", "two values", "any values"])
def test_any_array_solves_at_order_one(family, pattern):
    """The matrix is regular, and a rigid turn under gravity, which strains nothing, is found."""
    mesh, rng = getattr(fv.generate, family)(4), np.random.default_rng(0)
    column, row = np.floor(4 * centres(mesh))
    powers = {"checkerboard": (column + row) % 2, "stripes": row % 2, "two values": rng.integers(0, 2, len(row))}
    viscosity = 1e6 ** powers.get(pattern, rng.random(len(row)))
    turning = fv.Velocity(lambda x, y: (-y, x))
    flow = fv.Stokes(mesh, viscosity=viscosity, body_force=(0, -1), boundary=turning).solve()
    np.testing.assert_allclose(flow.velocity_at(X, Y), (-Y, X), atol=1e-8)
    np.testing.assert_allclose(flow.pressure_at(X, Y), 0.5 - Y, atol=1e-6)
    matrix = fv.Stokes(mesh, viscosity=viscosity ** (1 / 3)).assemble().matrix.toarray()
    assert np.linalg.matrix_rank(matrix) == len(matrix) - 1


@pytest.mark.parametrize("contrast", [1.2, 10])
def test_the_pressure_jumps_where_a_sloping_function_does(contrast):
    def viscosity(x, y):
        return (1 + 30 * x) * layered(1, 1, contrast)(x, y)

    known = Manufactured(polynomial_of({(1, 1): 1}), lambda x, y: -2 * viscosity(x, y), viscosity)
    assert known.errors(known.problem(LAYERS, 2).solve()).max() < 1e-9


def test_the_pressure_jumps_at_order_one():
    known = Manufactured(polynomial_of({(1, 1): 1}), layered(1, -2.0, -2e3), layered(1, 1.0, 1e3))
    assert known.errors(known.problem(LAYERS, 1).solve()).max() < 1e-9


@both_ways
@pytest.mark.parametrize("order", [2, 4])
def test_functions_may_jump_at_a_curved_interface(order, axisymmetric):
    """Some points of a curved cell's rule lie in its neighbour."""
    drop, box = shapely.Point(0, 0).buffer(1, 32), shapely.box(0, -2, 2, 2)
    mesh = fv.generate.graded(box, regions={"drop": drop, "rest": box - drop})
    pairs = {
        "viscosity": (lambda x, y: 100 + y, lambda x, y: 1 + 0 * x),
        "resistance": (lambda x, y: 0 * x, lambda x, y: 5 + x),
        "body_force": (lambda x, y: (0 * x, y - 9), lambda x, y: (0 * x, 0 * x)),
    }
    by_region = {name: {"drop": inner, "rest": outer} for name, (inner, outer) in pairs.items()}
    by_place = {
        name: lambda x, y, pair=pair: np.where(np.hypot(x, y) < 1, pair[0](x, y), pair[1](x, y))
        for name, pair in pairs.items()
    }
    assert_same(*(fv.Stokes(mesh, order=order, axisymmetric=axisymmetric, **m).solve() for m in (by_place, by_region)))


@pytest.mark.parametrize("name", ["viscosity", "resistance"])
@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("contrast", [1.5, 1e6])
def test_a_jump_inside_cells_is_warned_of(name, order, contrast):
    stepped = {name: lambda x, y: np.where(y < 0.5, 1, contrast)}
    with pytest.warns(fv.AccuracyWarning, match=rf"{name} jumps inside 5 of the cells, as at \(.*, 0\.[45].*regions"):
        fv.Stokes(fv.generate.squares(5), order=order, **stepped).assemble()


@both_ways
@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("lighter", [1, 990])
def test_a_force_that_jumps_inside_cells_is_warned_of(lighter, order, axisymmetric):
    def weight(x, y):
        return 0, -9.81 * layered(1, 1000, lighter)(x, y)

    problem = fv.Stokes(fv.generate.squares(5), order=order, body_force=weight, axisymmetric=axisymmetric)
    with problem.factorize() as factors:
        for solve in (problem.solve, factors.solve):
            with pytest.warns(fv.AccuracyWarning, match=r"body_force jumps inside cells, as at \(.*, 0\.[45].*regions"):
                solve()


def test_a_cell_that_a_jump_crosses_is_sheared_like_its_layers():
    sides = {"left": fv.Periodic("right"), "top": fv.Traction((1, 0))}
    with pytest.warns(fv.AccuracyWarning, match="jumps inside"):
        flow = fv.Stokes(fv.generate.squares(5), order=2, viscosity=layered(1, 1, 1e3), boundary=sides).solve()
    assert flow.velocity_at(0.5, 1)[0] == pytest.approx(0.5005, rel=0.03)


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize(
    "field",
    [
        lambda x, y: 1e12**y,
        lambda x, y: 2 + np.tanh(50 * (x + y - 1)),
        lambda x, y: 1e-6 + (x - 0.3) ** 2,
        lambda x, y: 1 + np.abs(x - 0.3),
        lambda x, y: 1e-3 + np.sqrt(y),
        layered(1, 1, 1e6),
    ],
    ids=["steep", "front", "well", "kink", "root", "on edges"],
)
def test_no_jump_is_seen_where_there_is_none(field, order, recwarn):
    fv.Stokes(
        LAYERS, order=order, viscosity=field, resistance=field, body_force=lambda x, y: (1, field(x, y))
    ).assemble()
    assert not recwarn


def test_a_smooth_viscosity_keeps_one_pressure():
    mesh = fv.generate.hexagons(8)
    fields = (1, lambda x, y: 1e6**y, np.exp(centres(mesh).sum(axis=0)))
    assert len({fv.Stokes(mesh, order=2, viscosity=field).assemble().matrix.shape for field in fields}) == 1


PUSHED = {"left": fv.Traction((1, 0)), "right": fv.Traction((0, 0))}


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("pattern", ["patch", "random"])
def test_stiff_cells_at_a_pressure_end_drive_nothing(pattern, order):
    """The ends are crossed at right angles. Free ones would let more through, since that is one constraint less."""
    mesh = fv.generate.voronoi(100, seed=6)
    x, y = centres(mesh)
    powers = np.random.default_rng(6).random(100) if pattern == "random" else (x < 0.2) & (np.abs(y - 0.5) < 0.2)
    flow, free = (fv.Stokes(mesh, order=order, viscosity=1e6**powers, boundary=b).solve() for b in (DRIVEN, PUSHED))
    assert 0.75 < flow.flux("right") / free.flux("right") < 1
    assert np.abs(flow.velocity[mesh.points[:, 0] == 0, 1]).max() < 1e-12 * np.abs(flow.velocity).max()


def test_a_pressure_end_that_drives_the_flow_is_warned_of():
    """A thin, stiff layer lies along it. Between Tractions no flow can run uphill."""
    mesh = fv.generate.squares(4, box=(0, 0.25, 0, 1))
    stated = {"order": 2, "viscosity": np.where(centres(mesh)[0] < 1 / 16, 10, 1)}
    with pytest.warns(fv.AccuracyWarning, match="drives the flow itself.*Traction"):
        fv.Stokes(mesh, boundary=DRIVEN, **stated).solve()
    assert fv.Stokes(mesh, boundary=PUSHED, **stated).solve().flux("right") > 0


def test_pressure_ends_round_a_bubble_are_not_warned_of(recwarn):
    """In pure strain they do the most work that one viscosity allows."""
    mesh = fv.generate.squares(7, box=(-1, 1, -1, 1))
    sides = {("left", "right"): fv.Pressure(1), ("top", "bottom"): fv.Pressure(0)}
    bubble = np.hypot(*centres(mesh)) < 0.1
    fv.Stokes(mesh, order=2, viscosity=np.where(bubble, 1e-3, 1), resistance=1.0 * bubble, boundary=sides).solve()
    assert not [each for each in recwarn if "drives" in str(each.message)]


OVERLAPPING = fv.Mesh(LAYERS.points, cells_of(LAYERS), regions={"low": [0, 1, 2], "wide": [2, 3, 4]})
SHIFTED = fv.generate.squares(2, box=(1, 2, 0, 1))


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"viscosity": 0}, "viscosity is 0, but must be positive"),
        ({"viscosity": {"first": 1, "second": -2}}, "viscosity is -2 in the region 'second'"),
        ({"viscosity": [1, 1, 1, 0, 1, 1, 1, 1]}, r"viscosity is 0 in cell 3, near \(0\."),
        ({"viscosity": lambda x, y: y - 0.2}, r"viscosity is -0\.\d+ at \(0\.\d+, 0\.[01]"),
        ({"viscosity": lambda x, y: np.where(y > 0.5, np.nan, 1)}, "viscosity is nan at"),
        ({"viscosity": [1] * 7 + [np.inf]}, "viscosity is inf in cell 7"),
        ({"viscosity": np.ones(5)}, "5 rows, but the mesh has 8 cells"),
        ({"viscosity": np.ones((8, 2))}, "viscosity is"),
        ({"viscosity": "thick"}, "viscosity is 'thick'"),
        ({"viscosity": {"first": 1, "second": None}}, "viscosity in the region 'second' is None"),
        ({"resistance": -1}, "resistance is -1, but must be 0 or more"),
        ({"resistance": {"first": -1, "second": 0}}, "resistance is -1 in the region 'first'"),
        ({"resistance": lambda x, y: x - 0.5}, r"resistance is -0\.\d+ at \(0\.[0-4]"),
        ({"resistance": {"first": 1}}, "resistance leaves out the region 'second'"),
        ({"body_force": {"second": (0, 1)}}, "body_force leaves out the region 'first'"),
        ({"body_force": np.ones(8)}, "body_force is"),
        ({"viscosity": {"first": 1, "Secnd": 2}}, "Did you mean 'second'"),
        ({"viscosity": {"first": 1, ("first", "second"): 2}}, "given twice for the region 'first'"),
        ({"mesh": OVERLAPPING, "viscosity": {"low": 1, "wide": 2}}, "'low' and 'wide' overlap, as in cell 2"),
        ({"mesh": SHIFTED, "viscosity": {"first": 1}}, "this mesh has no regions"),
        ({"axisymmetric": "y"}, "axisymmetric is 'y'"),
        ({"mesh": fv.generate.squares(2, box=(-1, 1, 0, 1)), "axisymmetric": True}, r"reaches \(-1, .*radius"),
        ({"axisymmetric": True, "boundary": {"left": fv.Inflow(1)}}, "'left' lies on the axis"),
        (
            {"mesh": fv.generate.squares(2), "axisymmetric": True, "boundary": {"right": fv.Periodic("left")}},
            "another radius",
        ),
        ({"mesh": SHIFTED, "axisymmetric": True, "boundary": {"left": fv.Periodic("right")}}, "another radius"),
        ({"axisymmetric": True, "boundary": {"right": fv.Slip(), "top": fv.Periodic("bottom")}}, "along the axis"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(stated, message):
    with pytest.raises(fv.ProblemError, match=message):
        fv.Stokes(**{"mesh": LAYERS} | stated).solve()


def test_the_axis_has_no_wall_shear():
    with pytest.raises(fv.ProblemError, match="lies on the axis"):
        fv.Stokes(LAYERS, axisymmetric=True).solve().wall_shear("left")
