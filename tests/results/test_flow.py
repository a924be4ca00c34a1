"""What is asked of a flow, against flows that the method reproduces exactly."""

import pickle

import meshio
import numpy as np
import pytest
import shapely
from numpy.polynomial.legendre import leggauss

import fastvem as fv
from support import SOLVERS, cells_of, horseshoe, on_coarse_cells, polynomial_flow, problem_of, side_by_side

VISCOSITY = 0.3
EXACT = polynomial_flow(3, viscosity=VISCOSITY)
NODES, WEIGHTS = (leggauss(5)[0] + 1) / 2, leggauss(5)[1] / 2
SIDES = {
    "left": (0 * NODES, NODES, (-1, 0)),
    "right": (1 + 0 * NODES, NODES, (1, 0)),
    "top": (NODES, 1 + 0 * NODES, (0, 1)),
}


@pytest.fixture(
    scope="module", params=[horseshoe, lambda: fv.generate.random_polygons(12)], ids=["horseshoe", "random"]
)
def flow(request):
    return problem_of(EXACT, request.param(), order=4, viscosity=VISCOSITY).solve()


def pressure(x, y):
    return EXACT.pressure(x, y) - WEIGHTS @ EXACT.pressure(*np.meshgrid(NODES, NODES)) @ WEIGHTS


def stream_function(x, y):
    """∫ u dy − v dx along the straight line from the origin."""
    u, v = EXACT.velocity(np.multiply.outer(x, NODES), np.multiply.outer(y, NODES))
    return y * (u @ WEIGHTS) - x * (v @ WEIGHTS)


def test_probes(flow):
    x, y = np.hstack((np.random.default_rng(0).random((2, 500)), flow.mesh.points.T))
    gradient = EXACT.gradient(x, y)
    np.testing.assert_allclose(flow.velocity_at(x, y), EXACT.velocity(x, y), atol=1e-10)
    np.testing.assert_allclose(flow.pressure_at(x, y), pressure(x, y), atol=1e-9)
    np.testing.assert_allclose(flow.vorticity_at(x, y), gradient[2] - gradient[1], atol=1e-9)
    np.testing.assert_allclose(flow.stream_function_at(x, y), stream_function(x, y), atol=1e-10)
    np.testing.assert_allclose(flow.stream_function, stream_function(*flow.mesh.points.T), atol=1e-10)


def test_probes_broadcast_and_give_nan_outside(flow):
    assert flow.velocity_at(np.zeros((3, 1)), np.ones(4)).shape == (2, 3, 4)
    assert flow.velocity_at(0, 1).shape == (2,)
    assert flow.velocity_at([], []).shape == (2, 0)
    assert isinstance(flow.pressure_at(0.5, 1), float)
    assert np.isnan(flow.pressure_at([-1e-6, 1.1, np.nan, np.inf, 1e300], 0.5)).all()
    with pytest.raises(fv.ProblemError, match="broadcast"):
        flow.pressure_at([0, 1], [0, 0.5, 1])


def test_a_notch_in_a_cell_is_outside():
    shoe = horseshoe()
    flow = fv.Stokes(fv.Mesh(shoe.points, cells_of(shoe)[:1]), order=2, body_force=(0, 1)).solve()
    assert np.isnan(flow.pressure_at([0.5, 0.3, 0.5, 0.1], [0.6, 0.6, 0.25, 0.6])).tolist() == [
        True,
        False,
        False,
        False,
    ]


def test_one_flow_feeds_another_problem(flow):
    inner = fv.generate.hexagons(3, box=(0, 0.5, 0.2, 1))
    zoomed = fv.Stokes(
        inner, order=3, viscosity=VISCOSITY, body_force=EXACT.force, boundary=fv.Velocity(flow.velocity_at)
    )
    assert zoomed.solve().errors(EXACT).velocity_h1 < 1e-9


@pytest.mark.parametrize("side", SIDES)
def test_boundary_integrals(flow, side):
    x, y, normal = SIDES[side]
    gradient = np.reshape(EXACT.gradient(x, y), (2, 2, -1))
    stress = VISCOSITY * (gradient + gradient.swapaxes(0, 1)) - np.eye(2)[:, :, None] * pressure(x, y)
    traction = -np.einsum("abp,b->ap", stress, normal)
    assert flow.flux(side) == pytest.approx(np.dot(normal, EXACT.velocity(x, y)) @ WEIGHTS, abs=1e-11)
    assert flow.mean_pressure(side) == pytest.approx(pressure(x, y) @ WEIGHTS, abs=1e-9)
    np.testing.assert_allclose(flow.force(side), traction @ WEIGHTS, atol=1e-9)
    torque = ((x - 2) * traction[1] - (y + 1) * traction[0]) @ WEIGHTS
    assert flow.torque(side, about=(2, -1)) == pytest.approx(torque, abs=1e-9)


def test_velocity_integral(flow):
    expected = np.array(EXACT.velocity(*np.meshgrid(NODES, NODES))) @ WEIGHTS @ WEIGHTS
    np.testing.assert_allclose(flow.velocity_integral(), expected, atol=1e-11)


def test_a_pickled_flow_answers(flow):
    flow.stream_function_at(0.5, 0.5)
    assert pickle.loads(pickle.dumps(flow)).pressure_at(0.2, 0.3) == pytest.approx(pressure(0.2, 0.3))


def test_divergence_error_on_triangles():
    mesh = fv.generate.triangles(6)
    flow = fv.Stokes(mesh, boundary={"top": fv.Velocity((1, 0))}).solve()
    corners = mesh.connectivity.reshape(-1, 3)
    gradients = np.linalg.solve(np.diff(mesh.points[corners], axis=1), np.diff(flow.velocity[corners], axis=1))
    expected = np.linalg.norm(np.trace(gradients, axis1=1, axis2=2)) / np.linalg.norm(gradients)
    assert flow.divergence_error() == pytest.approx(expected)


@pytest.mark.parametrize("data", [{}, {"body_force": (0, -9.8)}, {"boundary": fv.Velocity((1, 2))}])
def test_a_uniform_flow_has_no_divergence_error(data):
    assert fv.Stokes(fv.generate.hexagons(5), order=3, **data).solve().divergence_error() == 0


def holed():
    grid = fv.generate.squares(7)
    return fv.Mesh(grid.points, np.delete(cells_of(grid), [8, 30, 31], axis=0))


@pytest.mark.parametrize("solver", SOLVERS)
def test_stream_function_round_holes(solver):
    flow = problem_of(EXACT, holed(), order=4, viscosity=VISCOSITY).solve(solver)
    np.testing.assert_allclose(flow.stream_function, stream_function(*flow.mesh.points.T), atol=1e-10)


@on_coarse_cells
def test_stream_function_with_open_ends_rises_by_the_flux():
    flow = fv.Stokes(holed(), order=2, boundary={"left": fv.Pressure(1), "right": fv.Pressure(0)}).solve()
    y = flow.mesh.points[:, 1]
    np.testing.assert_allclose(flow.stream_function[y == 0], 0, atol=1e-15)
    np.testing.assert_allclose(flow.stream_function[y == 1], flow.flux("right"), rtol=1e-10)


def test_stream_function_starts_anew_in_each_piece():
    mesh = fv.Mesh(*side_by_side(fv.generate.squares(2), fv.generate.triangles(2, box=(2, 3, 5, 6))))
    x, y = mesh.points.T
    flow = fv.Stokes(mesh, boundary=fv.Velocity((1, 2))).solve()
    np.testing.assert_allclose(flow.stream_function, y - 2 * x - (x > 1.5), atol=1e-12)


@on_coarse_cells
def test_a_source_has_no_stream_function():
    mesh = holed().with_boundary("well", lambda x, y: np.hypot(x - 3 / 14, y - 3 / 14) < 0.1)
    boundary = {"well": fv.Velocity(lambda x, y: (x - 3 / 14, y - 3 / 14)), "right": fv.Pressure(0)}
    with pytest.raises(fv.ProblemError, match=r"no stream function: the net outflow is -0\.04082"):
        fv.Stokes(mesh, boundary=boundary).solve().stream_function_at(0, 0)


@pytest.mark.parametrize(("name", "refine"), [("flow.vtu", 0), ("flow.vtu", 2), ("flow.VTK", 0), ("flow.vtk", 1)])
def test_vtks_own_reader_opens_what_write_wrote(flow, tmp_path, name, refine):
    vtk = pytest.importorskip("vtk")
    from vtk.util.numpy_support import vtk_to_numpy

    flow.write(tmp_path / name, refine=refine)
    reader = vtk.vtkXMLUnstructuredGridReader() if name.endswith("u") else vtk.vtkUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / name))
    sizes = vtk.vtkCellSizeFilter()
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid = sizes.GetOutput()
    triangles = len(flow.mesh.connectivity) - 2 * flow.mesh.n_cells
    assert grid.GetNumberOfCells() == (triangles * 4**refine if refine else flow.mesh.n_cells)
    if refine:
        assert vtk_to_numpy(grid.GetCellData().GetArray("Area")).sum() == pytest.approx(1)
    x, y, z = vtk_to_numpy(grid.GetPoints().GetData()).T
    gradient = EXACT.gradient(x, y)
    expected = {
        "velocity": np.column_stack((*EXACT.velocity(x, y), z)),
        "pressure": pressure(x, y),
        "vorticity": gradient[2] - gradient[1],
        "shear_rate": np.sqrt(2 * gradient[0] ** 2 + 2 * gradient[3] ** 2 + (gradient[1] + gradient[2]) ** 2),
    }
    for field, values in expected.items():
        np.testing.assert_allclose(vtk_to_numpy(grid.GetPointData().GetArray(field)), values, atol=1e-8)


@pytest.mark.parametrize("refine", [1, 2])
@pytest.mark.parametrize("lloyd", [0, 5])
def test_vtks_default_streamlines_cross_a_refined_file(tmp_path, lloyd, refine):
    vtk = pytest.importorskip("vtk")
    mesh = fv.generate.voronoi(200, box=(0, 4, 0, 1), lloyd=lloyd)
    flow = fv.Stokes(mesh, order=2, boundary={"left": fv.Inflow(1), "right": fv.Pressure(0)}).solve()
    flow.write(tmp_path / "flow.vtu", refine=refine)
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "flow.vtu"))
    reader.Update()
    reader.GetOutput().GetPointData().SetActiveVectors("velocity")
    for y in np.linspace(0.1, 0.9, 9):
        tracer = vtk.vtkStreamTracer()
        tracer.SetInputData(reader.GetOutput())
        tracer.SetIntegratorTypeToRungeKutta45()
        tracer.SetStartPosition(0.05, y, 0)
        tracer.SetMaximumPropagation(20)
        tracer.Update()
        assert tracer.GetOutput().GetBounds()[1] > 3.7  # A step before the outlet.


def test_a_refined_file_is_one_mesh_with_the_same_outline(tmp_path):
    outline = shapely.box(0, 0, 2, 1) - shapely.box(1, 0.5, 2, 1) - shapely.Point(0.5, 0.5).buffer(0.2, 2)
    fv.Stokes(fv.generate.voronoi(40, outline)).solve().write(tmp_path / "flow.vtu", refine=2)
    written = meshio.read(tmp_path / "flow.vtu")
    corners = written.points[np.vstack([block.data for block in written.cells]), :2]
    triangles = shapely.polygons(corners)
    assert len(np.unique(written.points, axis=0)) == len(written.points)
    assert shapely.area(triangles).sum() == pytest.approx(outline.area, rel=1e-12)
    assert shapely.coverage_union_all(triangles).length == pytest.approx(outline.length, rel=1e-12)


def test_write_refuses_before_it_works(flow, tmp_path):
    with pytest.raises(fv.MeshError, match="vtu"):
        flow.write(tmp_path / "flow.stl")
    with pytest.raises(fv.ProblemError, match="limit"):
        flow.write(tmp_path / "flow.vtu", refine=12)
    assert not list(tmp_path.iterdir())


def test_a_written_flow_keeps_the_meshs_names(tmp_path):
    mesh = fv.generate.squares(2).with_boundary('<"é">', lambda x, y: x == 0)
    fv.Stokes(mesh).solve().write(tmp_path / "flow.vtu")
    assert list(fv.read_mesh(tmp_path / "flow.vtu").boundaries) == ['<"é">', "untagged"]


@pytest.mark.parametrize(
    "ask",
    [lambda f: f.write(None), lambda f: f.plot(ax=3), lambda f: f.torque("top", (0, 0, 0)), lambda f: f.flux(None)],
)
def test_bad_arguments(flow, ask):
    with pytest.raises(fv.FastVEMError):
        ask(flow)


@pytest.mark.parametrize("options", [{}, {"load": "enhanced", "bubble_stabilization": 1}])
def test_the_closed_form_at_order_one_gives_the_general_steps_interior(options):
    problem = fv.Stokes(fv.generate.random_polygons(20), body_force=lambda x, y: (y * y, x), **options)
    solution = problem.solve()._solution
    ours, general = solution.interior, solution.recover(np.arange(20))
    for a, b in zip((*ours[0], *ours[1], ours[2]), (*general[0], *general[1], general[2]), strict=True):
        np.testing.assert_allclose(a, b, rtol=0, atol=1e-13)
