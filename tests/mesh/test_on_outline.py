"""Boundaries named by a shapely geometry."""

import numpy as np
import pytest
import shapely

import fastvem as fv
from couette import rectangles
from fastvem.mesh import parts_of
from support import bent, ring


def disc(x, y, radius, quad_segs=16):
    return shapely.Point(x, y).buffer(radius, quad_segs)


def named(mesh, where):
    return parts_of(mesh.with_boundary("it", where)).named["it"].tolist()


def middles(mesh):
    boundary = parts_of(mesh).topology.boundary
    return shapely.points(boundary.start + boundary.step / 2)


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-6, 0), (1e3, 1e7)])
def test_divided_chords_of_discs_that_are_joined_cut_and_nearly_touching(scale, shift):
    def placed(shape):
        return shapely.transform(shape, lambda points: scale * points + shift)

    discs = [disc(1, 1, 0.3), disc(1.4, 1, 0.3), disc(2.0001, 1, 0.3), disc(3, 0.1, 0.3), disc(3, 1.6999, 0.3)]
    box = shapely.box(0, 0, 4, 2)
    mesh = fv.generate.voronoi(300, placed(box - shapely.union_all(discs)))
    line = shapely.LineString([(4, 0), (4, 2)])
    nested = shapely.GeometryCollection([shapely.MultiPolygon(discs[2:4]), line, shapely.Point(0, 0)])
    outlines = [(shape, shape.boundary) for shape in (*discs, box, shapely.union_all(discs))]
    outlines += [(line, line), (box.exterior, box.exterior), (nested, line | discs[2].boundary | discs[3].boundary)]
    for shape, outline in outlines:
        expected = np.flatnonzero(shapely.distance(middles(mesh), placed(outline)) < 1e-9 * scale)
        assert named(mesh, placed(shape)) == expected.tolist()
    assert named(mesh, placed(disc(3, 1.6999, 0.3, 50))) == named(mesh, placed(discs[4]))


@pytest.mark.parametrize("gap", [1, 1e-3, 1e-4])
@pytest.mark.parametrize(("cells", "quad_segs"), [(13, 16), (13, 4), (150, 16)])
def test_arcs_of_the_true_circle_across_a_tiny_gap(gap, cells, quad_segs):
    mesh = ring(rectangles(cells, 1), 1, 1 + gap)
    assert named(mesh, disc(0, 0, 1, quad_segs)) == parts_of(mesh).named["top"].tolist()
    assert named(mesh, disc(0, 0, 1 + gap, quad_segs)) == parts_of(mesh).named["bottom"].tolist()
    assert named(mesh, lambda x, y: np.abs(np.hypot(x, y) - 1) < 1e-9) == parts_of(mesh).named["top"].tolist()


@pytest.mark.parametrize("quad_segs", [4, 16])
def test_a_curved_mesh_gives_the_edges_that_were_named_before(quad_segs):
    shapes = [disc(*circle, quad_segs) for circle in ((1, 1, 0.3), (1.4, 1.1, 0.25), (2, 0.2, 0.3), (3, 0.3001, 0.3))]
    shapes += [shapely.affinity.scale(disc(3, 1.4, 0.4, quad_segs), 1, 0.5), shapely.box(0, 0, 4, 2)]
    mesh = fv.generate.voronoi(150, shapes[-1] - shapely.union_all(shapes[:-1]))
    for number, shape in enumerate(shapes):
        mesh = mesh.with_boundary(number, shape)
    mesh = mesh.curved()
    for number, shape in enumerate(shapes):
        assert named(mesh, shape) == parts_of(mesh).named[str(number)].tolist()


def test_long_chords_of_the_circle_are_on_it_but_not_a_wall_that_cuts_it():
    angles = np.linspace(0, 1.5 * np.pi, 12)
    mesh = fv.Mesh(np.column_stack((np.cos(angles), np.sin(angles))), [range(12)])
    assert named(mesh, disc(0, 0, 1)) == list(range(11))


@pytest.mark.parametrize("cells", [1, 3])
@pytest.mark.parametrize("inlet", [shapely.LineString([(0, 0.6), (0, 0.2)]), shapely.box(-1, 0.2, 0, 0.6)])
def test_an_inlet_is_as_wide_as_it_is_drawn(cells, inlet):
    mesh = fv.generate.squares(cells).with_boundary("side", lambda x, y: x == 0).with_boundary("inlet", inlet)
    flow = fv.Stokes(mesh.refine().refine(), order=3, boundary={"inlet": fv.Inflow(1), "right": fv.Pressure(0)}).solve()
    assert flow.flux("right") == pytest.approx(2 / 3 * 0.4)
    assert np.abs(np.diff(mesh.points[mesh.boundaries["side"], 1])).sum() == pytest.approx(1)
    assert mesh.point_ids[-2:].tolist() == [-1, -1]


def test_an_arc_names_just_its_part_of_a_circle():
    angles = np.linspace(0.2, 1.3, 20)
    arc = shapely.LineString(np.column_stack((np.cos(angles), np.sin(angles))))
    parts = parts_of(ring(rectangles(12, 1)).with_boundary("arc", arc))
    assert parts.topology.edge_lengths(parts.topology.boundary.corners[parts.named["arc"]]).sum() == pytest.approx(1.1)
    assert parts.topology.areas.sum() == pytest.approx(3 * np.pi, rel=1e-12)


def test_a_line_names_both_faces_of_a_slit():
    grid = fv.generate.squares(2)
    mesh = fv.Mesh.from_offsets(grid.points, grid.connectivity, grid.offsets, {"baffle": [(1, 4)]}).slit("baffle")
    assert named(mesh, shapely.LineString(grid.points[[1, 4]])) == parts_of(mesh).named["baffle"].tolist()


def test_a_miss_says_how_far_the_nearest_edge_is():
    mesh = fv.generate.squares(40)
    with pytest.raises(fv.MeshError, match=r"up to 0\.25 from it"):
        mesh.with_boundary("inlet", shapely.LineString([(-0.25, 0), (-0.25, 1)]))
    with pytest.raises(fv.MeshError, match="no boundary edge lies on"):
        mesh.with_boundary("post", disc(0.5, 0.5, 0.5))
    with pytest.raises(fv.MeshError, match="GeometryCollection"):
        mesh.with_boundary("posts", [disc(0, 0, 1), disc(1, 1, 1)])
    for nothing in (shapely.Point(0, 0), shapely.Polygon()):
        with pytest.raises(fv.MeshError, match="has no outline"):
            mesh.with_boundary("post", nothing)


def test_an_arc_is_no_side_of_the_box():
    mesh = bent(fv.generate.squares(1), lambda x, y: (x, y * (1 + x * (1 - x) / 4)), ["top"])
    assert np.ptp(mesh.points, axis=0).tolist() == [1, 1]
    boundary = parts_of(mesh).topology.boundary
    assert fv.mesh.names.box_sides(boundary, ()) == ["left", "right", "bottom"]
