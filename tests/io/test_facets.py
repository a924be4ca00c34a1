"""Tagged edges in a second file."""

import meshio
import numpy as np
import pytest

import fastvem as fv
from mesh_samples import SAMPLES
from samples.shape import BOTTOM, INLET, POINTS, TRIANGLES

LINES, TAGS = np.array(INLET + BOTTOM), [1, 2, 2]


def write(path, kind, cells, tags, points=POINTS, key="name_to_read"):
    meshio.write(path, meshio.Mesh(points, [(kind, cells)], cell_data={key: [np.array(tags)]}), data_format="XML")
    return path


def lengths(mesh):
    return {
        name: np.hypot(*np.diff(mesh.points[edges], axis=1)[:, 0].T).sum() for name, edges in mesh.boundaries.items()
    }


def assert_named(mesh):
    assert lengths(mesh) == {"1": 0.5, "2": 2.5, "untagged": 3}
    assert {name: cells.tolist() for name, cells in mesh.regions.items()} == {"7": [0, 1], "8": [2, 3]}


@pytest.fixture
def cells(tmp_path):
    return write(tmp_path / "pipe_mesh.xdmf", "triangle", TRIANGLES, [7, 7, 8, 8])


@pytest.mark.parametrize(
    ("mesh", "facets"),
    [
        ("a_mesh", "a_facets"),
        ("mesh", "mf"),
        ("mesh", "facet_mesh"),
        ("a", "a_facet_region"),
        ("a_domain", "A-Boundaries"),
        ("Pipe", "PipeFacets"),
        ("mesh2d", "mesh1d"),
        ("domain", "bcs"),
        ("edge_flow", "edge_flow_boundary_lines"),
    ],
)
def test_a_file_of_facets_beside_the_mesh_is_found(tmp_path, mesh, facets):
    write(tmp_path / f"{facets}.xdmf", "line", LINES, TAGS, key="f")
    write(tmp_path / "other_facets.xdmf", "line", LINES, [4, 5, 6])
    assert_named(fv.read_mesh(write(tmp_path / f"{mesh}.xdmf", "triangle", TRIANGLES, [7, 7, 8, 8])))


def test_any_file_may_be_given_and_its_points_are_matched_by_place(cells):
    points = np.array(POINTS)[[5, 2, 1, 0]] + 1e-7
    assert_named(
        fv.read_mesh(cells, boundaries=write(cells.with_name("x.xdmf"), "line", [[0, 3], [3, 2], [2, 1]], TAGS, points))
    )
    assert_named(fv.read_mesh(cells, boundaries=SAMPLES["medit.mesh"].save(cells.with_name("x.mesh"))))


def test_facets_with_their_own_points_in_the_same_file(cells):
    facets = write(cells.with_name("x.xdmf"), "line", 5 - LINES, TAGS, POINTS[::-1]).read_text()
    grid = facets[facets.index("<Grid") : facets.index("</Domain>")]
    cells.write_text(cells.read_text().replace("</Domain>", f"{grid}</Domain>"))
    assert_named(fv.read_mesh(cells))


def test_facets_of_another_mesh_are_refused_if_given_and_a_warning_if_found(cells):
    other = write(cells.with_name("pipe_facets.xdmf"), "line", LINES, TAGS, np.multiply(POINTS, 1.1))
    with pytest.raises(fv.MeshError, match=r"in pipe_facets.xdmf: its point \(1.375, 0\) is not at"):
        fv.read_mesh(cells, boundaries=other)
    with pytest.warns(fv.MeshWarning, match="left out: 'pipe_facets.xdmf'.*is not at"):
        assert list(fv.read_mesh(cells).boundaries) == ["untagged"]


def test_of_two_files_beside_it_none_is_guessed(cells):
    for name in ("pipe_facets.xdmf", "pipe_lines.xdmf"):
        write(cells.with_name(name), "line", LINES, TAGS)
    with pytest.warns(fv.MeshWarning, match="'pipe_facets.xdmf', 'pipe_lines.xdmf'.*boundaries=other"):
        fv.read_mesh(cells)


def test_mistakes_with_the_two_files_are_named(cells):
    facets = write(cells.with_name("x.xdmf"), "line", LINES, TAGS)
    with pytest.raises(fv.MeshError, match=r"tagged edges only.*boundaries=this"):
        fv.read_mesh(facets, boundaries=cells)
    with pytest.raises(fv.MeshError, match="no tagged edges"):
        fv.read_mesh(cells, boundaries=cells)
    with pytest.raises(FileNotFoundError, match=r"in absent\.xdmf"):
        fv.read_mesh(cells, boundaries=cells.with_name("absent.xdmf"))
    with pytest.raises(fv.MeshError, match="with_boundary"):
        fv.read_mesh(cells, boundaries={"inlet": INLET})


def test_sets_become_names_or_a_warning(cells):
    def group(name, kind, members):
        return (
            f'<Set Name="{name}" SetType="{kind}"><DataItem Dimensions="2" NumberType="Int">{members}</DataItem></Set>'
        )

    sets = group("outlet", "Node", "2 3") + group("lower", "Cell", "0 2") + group("odd", "Face", "0 1")
    cells.write_text(cells.read_text().replace("</Grid>", f"{sets}</Grid>"))
    with pytest.warns(fv.MeshWarning, match="sets were left out: 'odd'"):
        mesh = fv.read_mesh(cells)
    assert (lengths(mesh)["outlet"], mesh.regions["lower"].tolist()) == (0.5, [0, 2])


@pytest.mark.parametrize("other", ["pipe_2_facets", "pipe_21d", "pipes_facets", "pipe_cells"])
def test_the_facets_of_a_mesh_with_another_name_are_not_taken(cells, other):
    write(cells.with_name(f"{other}.xdmf"), "line", LINES, TAGS)
    assert list(fv.read_mesh(cells).boundaries) == ["untagged"]


def test_a_file_of_lines_alone_may_call_its_markers_anything(cells):
    lines = meshio.Mesh(np.pad(POINTS, ((0, 0), (0, 1))), [("line", LINES)], cell_data={"f": [np.array(TAGS)]})
    lines.write(path := cells.with_name("x.vtu"))
    assert_named(fv.read_mesh(cells, boundaries=path))


def tags_alone(path, lines):
    """As DOLFINx's write_meshtags leaves a file without write_mesh."""
    path.write_text(
        '<Xdmf xmlns:xi="https://www.w3.org/2001/XInclude"><Domain><Grid Name="tags">'
        '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/><Topology TopologyType="PolyLine">'
        f'<DataItem Dimensions="3 2" NumberType="Int">{" ".join(map(str, np.ravel(lines)))}</DataItem></Topology>'
        '<Attribute Name="tags" Center="Cell"><DataItem Dimensions="3 1">1 2 2</DataItem></Attribute>'
        "</Grid></Domain></Xdmf>"
    )
    return path


def test_tags_without_points_take_those_of_the_mesh(cells):
    path = tags_alone(cells.with_name("pipe_facets.xdmf"), LINES)
    assert_named(fv.read_mesh(cells))
    assert_named(fv.read_mesh(cells, boundaries=path))
    with pytest.raises(fv.MeshError, match=r"no points.*boundaries=this"):
        fv.read_mesh(path)
    with pytest.raises(fv.MeshError, match="'2' is not made of this mesh's edges"):
        fv.read_mesh(cells, boundaries=tags_alone(path, [[5, 0], [0, 1], [0, 3]]))


def test_poiseuille_flow_in_si_units_between_tagged_facets(tmp_path):
    length, height, viscosity, drop = 2e-3, 1e-4, 1e-3, 100
    points = np.array(POINTS) / np.max(POINTS, axis=0) * (length, height)
    write(tmp_path / "facets.xdmf", "line", [[5, 0], [2, 3]], [1, 2], points)
    mesh = fv.read_mesh(write(tmp_path / "mesh.xdmf", "triangle", TRIANGLES, [7] * 4, points))
    flow = fv.Stokes(mesh, order=2, viscosity=viscosity, boundary={1: fv.Pressure(drop), 2: fv.Pressure(0)}).solve()
    assert flow.flux(2) == pytest.approx(drop * height**3 / (12 * viscosity * length), rel=1e-8, abs=0)
