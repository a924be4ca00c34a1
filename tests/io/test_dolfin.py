"""DOLFIN XML and its markers."""

import gzip

import pytest

import fastvem as fv
from fastvem import io
from fastvem.io.formats import dolfin
from mesh_samples import assert_refused, read_data
from samples.dolfin import FACETS, MARKED, collection, document, function, mesh
from samples.shape import BOTTOM, HALVES, TRIANGLES, Sample, cells_in, listed

SORTED = [(0, 1), (0, 4), (0, 5), (1, 2), (1, 3), (1, 4), (2, 3), (3, 4), (4, 5)]
AS_MET = [(1, 4), (0, 4), (0, 1), (4, 5), (0, 5), (2, 3), (1, 3), (1, 2), (3, 4)]
TAGS = {(0, 5): 1, (0, 1): 2, (1, 2): 2, (2, 3): 3, (3, 4): 4, (4, 5): 4}
NAMES = MARKED | {"3": [[2, 3]], "4": [[3, 4], [4, 5]]}


def with_facets(folder, markers, text=None):
    (folder / "a_facet_region.xml").write_text(document(markers))
    return read_data(folder, "a.xml", text or mesh())


@pytest.mark.parametrize("edges", [SORTED, AS_MET])
@pytest.mark.parametrize("filling", [0, 9, 2**32 - 1, 2**64 - 1])
@pytest.mark.parametrize("tag", ["mesh_function", "meshfunction"])
def test_the_markers_show_how_the_edges_were_numbered(tmp_path, edges, filling, tag):
    record = with_facets(tmp_path, function(1, [TAGS.get(edge, filling) for edge in edges], tag))
    Sample("", TRIANGLES, NAMES).check(record)


def test_a_numbering_that_the_markers_leave_open_is_reported(tmp_path):
    record = with_facets(tmp_path, function(1, [int(edge == (0, 5)) for edge in SORTED]))
    assert "do not show which" in record.warnings[0]


def test_zero_names_boundary_edges_and_other_markers_inner_ones_too(tmp_path):
    rows = [(0, 0, 5), (0, 1, 0), (1, 1, 0)]
    record = with_facets(tmp_path, f"<mesh_function>{collection(1, rows)}</mesh_function>")
    assert listed(record.boundaries) == {"0": [[0, 5]], "5": [[1, 4]]}


def test_local_edges_go_by_the_sorted_vertices(tmp_path):
    turned = [[*cell[1:], cell[0]] for cell in TRIANGLES]
    Sample("", turned, MARKED).check(with_facets(tmp_path, collection(1, FACETS), mesh(cells=turned)))


def test_quadrilaterals_are_stored_row_by_row(tmp_path):
    text = mesh(cells=[[0, 1, 5, 4], [1, 2, 4, 3]], shape="quadrilateral")
    record = with_facets(tmp_path, collection(1, [(0, 2, 1), (0, 0, 2), (1, 0, 2)]), text)
    Sample("", [[0, 1, 4, 5], [1, 2, 3, 4]], MARKED).check(record)


@pytest.mark.parametrize(("ending", "others"), [(".xml.gz", ".xml.gz"), (".xml", ".xml.gz"), (".xml.gz", ".xml")])
def test_any_of_the_files_may_be_gzipped(tmp_path, ending, others):
    texts = {
        f"a.1{ending}": mesh(),
        f"a.1_facet_region{others}": document(collection(1, FACETS)),
        f"a.1_physical_region{others}": document(function(2, [7, 7, 8, 8])),
    }
    for name, text in texts.items():
        (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith("gz") else text.encode())
    Sample("", TRIANGLES, MARKED, HALVES).check(io.read(tmp_path / f"a.1{ending}"))


def test_a_given_file_of_markers_replaces_the_one_beside(tmp_path):
    with_facets(tmp_path, collection(1, [(0, 2, 6)]))
    (other := tmp_path / "sides.xml").write_text(document(collection(1, FACETS)))
    assert listed(dolfin.read(tmp_path / "a.xml", other).boundaries) == MARKED
    with pytest.raises(fv.MeshError, match=r"markers, but no mesh.*boundaries="):
        io.read(other)
    with pytest.raises(fv.MeshError, match="no file of markers"):
        dolfin.read(tmp_path / "a.xml", tmp_path / "a.xml")


def test_the_data_of_old_versions(tmp_path):
    names = "boundary facet cells", "boundary_facet_numbers", "boundary_indicators", "weights"
    arrays = zip(names, [*zip(*FACETS, strict=True), [1]], strict=True)
    data = "".join(f'<data_entry name="{name}">{function(1, values, "array")}</data_entry>' for name, values in arrays)
    data += function(2, [7, 7, 8, 8], "meshfunction", "material indicators")
    record = read_data(tmp_path, "a.xml", mesh(f"<data>{data}</data>"))
    assert "'weights'" in record.warnings.pop()
    Sample("", TRIANGLES, MARKED, HALVES).check(record)


def test_markers_of_vertices_are_point_sets(tmp_path):
    domains = collection(0, [(1, 0, 2), (1, 2, 2), (2, 1, 3)]) + collection(1, FACETS[1:])
    record = read_data(tmp_path, "a.xml", mesh(f"<domains>{domains}</domains>"))
    assert (listed(record.boundaries), listed(record.point_sets)) == ({"2": BOTTOM}, {"vertices_2": [0, 5], "3": [2]})


def test_entries_may_come_in_any_order(tmp_path):
    lines = mesh().splitlines(keepends=True)
    lines[4:10], lines[12:16] = lines[9:3:-1], lines[15:11:-1]
    record = read_data(tmp_path, "a.xml", "".join(lines))
    assert (cells_in(record), record.points[1].tolist()) == (TRIANGLES, [1.25, 0])


def test_markers_of_another_mesh_are_refused(tmp_path):
    with pytest.raises(fv.MeshError, match=r"in a_facet_region\.xml: it has 3 markers for 9 edges"):
        with_facets(tmp_path, function(1, [1, 2, 3]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('celltype="triangle"', 'celltype="tetrahedron"', "volume cells"),
        ('celltype="triangle"', 'celltype="interval"', "'interval'"),
        ('vertex index="1"', 'vertex index="0"', "no entry with the index 1"),
        ('x="1.25"', 'x="1,25"', "x of entry 2 in <vertices>"),
        ('cells size="4"', 'cells size="5"', "4 entries, but its size is 5"),
        ('local_entity="1"', 'local_entity="3"', "local entity is 3"),
        ('cell_index="1"', 'cell_index="-1"', "cell is -1"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    assert_refused(tmp_path, "dolfin.xml", old, new, message)


def test_markers_beside_it_under_names_that_users_choose(tmp_path):
    (tmp_path / "a_boundaries.xml").write_text(document(collection(1, FACETS)))
    (tmp_path / "a_subdomains.xml").write_text(document(function(2, [7, 7, 8, 8])))
    Sample("", TRIANGLES, MARKED, HALVES).check(read_data(tmp_path, "a.xml", mesh()))
    (tmp_path / "a_markers.xml").write_text(document(collection(1, [(0, 2, 6)])))
    (tmp_path / "a_facets.xml").write_text("not markers")
    record = io.read(tmp_path / "a.xml")
    assert listed(record.boundaries) == MARKED
    assert [warning.split("'")[1] for warning in record.warnings] == ["a_facets.xml", "a_markers.xml"]


def test_a_numbering_of_the_vertices_is_no_lost_marker(tmp_path):
    data = f'<data><data_entry name="global vertex indices">{function(0, range(6))}</data_entry></data>'
    Sample("", TRIANGLES).check(read_data(tmp_path, "a.xml", mesh(data)))
