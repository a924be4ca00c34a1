"""`Mesh.curved`: flows on its meshes, against exact solutions and NGSolve's values."""

import numpy as np
import pytest
import shapely
from shapely import affinity

import fastvem as fv
from couette import COUETTE, TURNING
from support import ROOT

CENTRE, CONFINED_DRAG = shapely.Point(0, 0), 132.35745096


def drum(cells, hole):
    return fv.generate.voronoi(cells, CENTRE.buffer(2, quad_segs=8) - hole, lloyd=10)


@pytest.fixture(scope="module")
def rings():
    return [drum(cells, CENTRE.buffer(1, quad_segs=4)).curved() for cells in (100, 400)]


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_taylor_couette_flow_has_the_full_rate(rings, order):
    flows = [fv.Stokes(mesh, order=order, boundary={"hole0": TURNING}).solve() for mesh in rings]
    assert np.log2(np.divide(*(flow.errors(COUETTE).velocity_h1 for flow in flows))) > order - 0.15


def test_the_confined_cylinder_has_eight_digits_from_few_unknowns():
    mesh = fv.generate.voronoi(30, shapely.box(-8, -2, 8, 2) - CENTRE.buffer(1, quad_segs=3), lloyd=20).curved()
    for radius in (2.5, 1.01):
        mesh = mesh.refine(np.minimum.reduceat(np.hypot(*mesh.points[mesh.connectivity].T), mesh.offsets[:-1]) < radius)
    flow = fv.Stokes(mesh, order=8, boundary={"left": fv.Inflow(flux=4), "right": fv.Pressure(0)}).solve()
    assert flow.force("hole0")[0] == pytest.approx(CONFINED_DRAG, rel=1e-8)
    assert flow.report.unknowns < 10_000


def test_a_tolerance_alone_gives_the_confined_cylinder_eight_digits():
    mesh = fv.generate.graded(shapely.box(-8, -2, 8, 2) - CENTRE.buffer(1))
    problem = fv.Stokes(mesh, order=8, boundary={"left": fv.Inflow(flux=4), "right": fv.Pressure(0)})
    flow = problem.solve(tolerance=1e-4)
    assert flow.force("hole0")[0] == pytest.approx(CONFINED_DRAG, rel=1e-8)
    assert flow.report.unknowns < 10_000


def test_the_load_of_a_journal_bearing_in_si_units():
    """The exact load is from bipolar coordinates, whose poles are 2s apart."""
    a, b, offset, viscosity, rate = 0.025, 0.0255, 0.0004, 0.1, 100
    near = (b**2 - a**2) / (2 * offset) - offset / 2
    far, s = near + offset, np.sqrt(near**2 - a**2)
    spread = np.log((near + s) * (far - s) / ((near - s) * (far + s)))
    load = 8 * np.pi * viscosity * rate * a**2 * offset / ((a**2 + b**2) * spread - 4 * s * offset)
    journal = shapely.Point(offset, 0).buffer(a)
    mesh = fv.generate.graded(CENTRE.buffer(b) - journal).with_boundary("journal", journal)
    turning = fv.Velocity(lambda x, y: (-rate * y, rate * (x - offset)))
    flow = fv.Stokes(mesh, order=3, viscosity=viscosity, boundary={"journal": turning}).solve()
    assert flow.force("journal") == pytest.approx((0, load), abs=1e-5 * load)


def test_a_second_order_file_gives_the_drag_of_its_circle():
    with pytest.warns(fv.MeshWarning):
        mesh = fv.read_mesh(ROOT / "tests" / "data" / "second_order_cylinder.msh").curved()
    flow = fv.Stokes(mesh, order=3, boundary={"inlet": fv.Inflow(flux=4), "outlet": fv.Pressure(0)}).solve()
    assert flow.force("cyl")[0] == pytest.approx(CONFINED_DRAG, abs=0.005)


def test_the_drag_of_a_slippery_ellipse():
    mesh = drum(250, affinity.scale(CENTRE.buffer(1, quad_segs=8), 1, 0.6)).curved()
    flow = fv.Stokes(mesh, order=7, boundary={"hole0": fv.Slip(), "exterior": fv.Velocity((1, 0))}).solve()
    assert flow.force("hole0")[0] == pytest.approx(17.1781654219, rel=1e-7)


@pytest.mark.parametrize(
    ("sides", "complaint"), [(8, fv.AccuracyWarning), (16, fv.AccuracyWarning), (64, fv.ProblemError)]
)
@pytest.mark.filterwarnings("error::fastvem.AccuracyWarning")
def test_the_advice_for_a_slippery_polygon_frees_it_of_torque(sides, complaint):
    mesh, boundary = drum(100, CENTRE.buffer(1, quad_segs=sides // 4)), {"hole0": fv.Slip(), "exterior": TURNING}
    with pytest.raises(complaint, match=r"call mesh\.curved\(\)"):
        fv.Stokes(mesh, boundary=boundary)
    assert abs(fv.Stokes(mesh.curved(), order=5, boundary=boundary).solve().torque("hole0", (0, 0))) < 1e-9


def test_a_kink_that_would_stay_gets_other_advice():
    mesh = fv.generate.voronoi(20, shapely.Polygon([(0, 0), (2, 0), (4, 0.1), (4, 1), (0, 1)]))
    with pytest.raises(fv.ProblemError, match="more and shorter sides"):
        fv.Stokes(mesh, boundary=fv.Slip())


@pytest.mark.parametrize("seed", [0, 1])
def test_slip_is_taken_on_discs_that_cut_each_other_down_to_a_vertex_or_two(seed):
    centres, box = shapely.points(np.random.default_rng(seed).random((40, 2))), shapely.box(-0.1, 0, 1.1, 1)
    coarse, fine = (shapely.union_all(shapely.buffer(centres, 0.06, quad_segs=count)) for count in (8, 500))
    mesh = fv.generate.graded(box - coarse).with_boundary("discs", coarse)
    assert mesh.areas.sum() == pytest.approx((box - fine).area, abs=2e-5)
    fv.Stokes(mesh, order=2, boundary={"discs": fv.Slip()})
