"""Netgen's .vol, against the meshes that Netgen itself holds."""

import meshio
import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, assert_refused, changed, mesher, read_data
from samples.shape import BOTTOM, CELLS, INLET, POINTS, POINTS_3D, cells_in, listed


def netgen(module):
    return mesher(f"netgen.{module}")


def from_splines(**options):
    geometry = netgen("geom2d").SplineGeometry()
    geometry.AddRectangle((0, 0), (2, 1), bcs=["side wall", "outlet", "side wall", "inlet"])
    geometry.AddRectangle((0.5, 0.25), (1, 0.75), bc="rim", leftdomain=2, rightdomain=1)
    geometry.SetMaterial(1, "water")
    geometry.SetMaterial(2, "core")
    return geometry.GenerateMesh(maxh=0.3, **options)


def from_occ(dim=2, **options):
    occ = netgen("occ")
    outer, core = occ.Rectangle(2, 1).Face(), occ.MoveTo(0.5, 0.25).Rectangle(0.5, 0.5).Face()
    outer.name, outer.edges.name, core.name, core.edges.name = "water", "side wall", "core", "rim"
    outer.edges.Min(occ.X).name, outer.edges.Max(occ.X).name = "inlet", "outlet"
    return occ.OCCGeometry(occ.Glue([outer - core, core]), dim=dim).GenerateMesh(maxh=0.3, **options)


def lengths(record):
    return {
        name: np.linalg.norm(np.diff(record.points[e], axis=1), axis=2).sum() for name, e in record.boundaries.items()
    }


@pytest.mark.parametrize("name", ["a.vol", "a.vol.gz"])
@pytest.mark.parametrize("quads", [False, True])
@pytest.mark.parametrize(("make", "options"), [(from_splines, {}), (from_occ, {}), (from_occ, {"dim": 3})])
def test_netgens_files_have_its_cells_and_the_geometrys_names(tmp_path, name, quads, make, options):
    make(quad_dominated=quads, **options).Save(path := str(tmp_path / name))
    (theirs := netgen("meshing").Mesh()).Load(path)
    record, mesh = io.read(path), fv.read_mesh(path)
    assert cells_in(record) == [[vertex.nr - 1 for vertex in cell.vertices] for cell in theirs.Elements2D()]
    assert record.points[:, :2].tolist() == theirs.Coordinates()[:, :2].tolist()
    assert lengths(record) == pytest.approx({"side wall": 4, "inlet": 1, "outlet": 1, "rim": 2})
    assert record.points[record.boundaries["inlet"], 0] == pytest.approx(0)
    areas = {name: mesh.areas[cells].sum() for name, cells in mesh.regions.items()}
    assert areas == pytest.approx({"water": 1.75, "core": 0.25})
    assert list(mesh.interfaces) == ["rim"]


@pytest.mark.parametrize("quads", [False, True])
def test_nodes_of_second_order_belong_to_their_edges(tmp_path, quads):
    (theirs := from_occ(quad_dominated=quads)).SecondOrder()
    theirs.Save(path := str(tmp_path / "a.vol"))
    record = io.read(path)
    start, middle, end = record.points[np.vstack(record.edge_nodes).T]
    assert len(middle) == len(record.connectivity)
    assert middle == pytest.approx((start + end) / 2, abs=1e-8)


def test_curved_elements_are_announced(tmp_path):
    (theirs := from_splines()).Curve(3)
    theirs.Save(path := str(tmp_path / "a.vol"))
    with pytest.warns(fv.MeshWarning, match="curved edges become straight"):
        assert fv.read_mesh(path).areas.sum() == pytest.approx(2)


@pytest.mark.parametrize(
    ("kind", "name"),
    [("Gmsh2 Format", "a.msh"), ("Abaqus Format", "a.inp"), ("Medit Format", "a.mesh"), ("STL Format", "a.stl")],
)
@pytest.mark.filterwarnings("ignore::fastvem.MeshWarning")
def test_netgens_exports_have_its_cells(tmp_path, kind, name):
    (theirs := from_occ()).Export(path := str(tmp_path / name), kind)
    mesh = fv.read_mesh(path)
    assert (mesh.n_cells, mesh.areas.sum()) == (len(theirs.Elements2D()), pytest.approx(2))


def test_what_meshio_writes_is_read(tmp_path):
    blocks = [("triangle", CELLS[:2]), ("quad", CELLS[2:]), ("line", INLET + BOTTOM)]
    tags, names = {"netgen:index": [[1, 1], [2], [1, 2, 2]]}, {"in": [1, 1], "floor": [2, 1]}
    for points in (POINTS, POINTS_3D):
        meshio.write(path := tmp_path / "a.vol", meshio.Mesh(points, blocks, cell_data=tags, field_data=names))
        record = io.read(path)
        assert (cells_in(record), listed(record.boundaries)) == (CELLS, {"in": INLET, "floor": BOTTOM})


def test_older_layouts_of_segments(tmp_path):
    sample = SAMPLES["old.vol"]
    old = sample.data[sample.data.index("edgesegments") : sample.data.index("points")]
    for new in (
        "edgesegments\n3\n1 0 6 1\n2 0 1 2\n2 0 2 3\n",
        "edgesegmentsgi\n3\n1 0 6 1 1 1\n2 0 1 2 1 1\n2 0 2 3 1 1\n",
        "surf1 surf2 p1 p2\n" + old.replace(" -1 -1 ", " -1 -1\n"),
    ):
        sample.check(read_data(tmp_path, "a.vol", sample.data.replace(old, new)))


def test_old_segments_on_a_solids_face_go_by_their_edge_number(tmp_path):
    data = changed("old.vol", ("dimension\n2\ngeomtype\n0", "dimension\n3\ngeomtype\n12"), ("bcnames", "cd2names"))
    assert listed(read_data(tmp_path, "a.vol", data).boundaries) == {"entrée": BOTTOM, "4": INLET}


def test_only_named_points_are_sets(tmp_path):
    data = changed("current.vol", ("endmesh", "cd2names\n2\n1 default\n2 tip #1\nendmesh"))
    assert listed(read_data(tmp_path, "a.vol", data).point_sets) == {"tip #1": [2]}


def test_one_layer_of_prisms_and_hexahedra_gives_its_base(tmp_path):
    text = (
        "mesh3d\ndimension\n3\nsurfaceelements\n3\n1 1 1 0 4 6 1 7 12\n2 2 1 0 3 1 2 5\n3 3 2 0 4 3 4 10 9\n"
        "volumeelements\n3\n1 6 1 2 5 7 8 11\n1 6 1 5 6 7 11 12\n2 8 2 3 4 5 8 9 10 11\nedgesegments\n1\n3 0 1 2\n"
        + "points\n12\n"
        + "".join(f"{x} {y} {z}\n" for z in (0, 1) for x, y in POINTS)
        + "bcnames\n1\n1 inlet\n"
    )
    record = read_data(tmp_path, "a.vol", text)
    assert cells_in(record) == CELLS
    assert listed(record.boundaries) == {"inlet": INLET, "3": [[2, 3]]}
    assert listed(record.regions) == {"1": [0, 1], "2": [2]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("endmesh", "", "cut short"),
        ("dimension\n2", "dimension\n1", "dimension is 1"),
        ("edgesegmentsgi3", "edgesegmentsgi4", "'edgesegmentsgi4' is not known"),
        ("edgesegmentsgi3\n3", "edgesegmentsgi3\n2", "stands where a keyword should"),
        ("volumeelements\n0", "volumeelements\n1\n1 4 1 2 3 4", "volume cells"),
        ("3 1 2 5", "3 1 2 7", "index 7"),
    ],
)
def test_faults_are_refused(tmp_path, old, new, message):
    assert_refused(tmp_path, "current.vol", old, new, message)
