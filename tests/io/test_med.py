"""MED, as its description has it and as Gmsh and meshio write it."""

import gzip

import meshio
import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import read_data, refused_on_purpose
from samples.shape import (
    BOTTOM,
    CELLS,
    HALVES,
    INLET,
    NAMED,
    NUMBERED,
    POINTS,
    POINTS_3D,
    TRIANGLES,
    Sample,
    cells_in,
    listed,
)

h5py = pytest.importorskip("h5py")

FAMILIES = {-1: ["entrée"], -2: ["2"], -3: [], -4: ["fluid", "left"], -5: ["fluid"], 1: [], 2: ["outlet"]}
WHOLE = Sample("", CELLS, NAMED, {"fluid": [0, 1, 2], "left": [0, 1]})


def offsets(lists):
    return np.cumsum([1, *map(len, lists)])


def polygons(cells, families):
    return {"NOD": np.concatenate(cells) + 1, "INN": offsets(cells), "FAM": families}


def alike(elements, families):
    return {"NOD": np.add(elements, 1), "FAM": families, "NUM": 90 - np.arange(len(elements))}


BLOCKS = {"POG": polygons(CELLS, [-4, -4, -5]), "SE2": alike([*INLET, *BOTTOM, [3, 4]], [-1, -2, -2, -3])}


def write(path, blocks=BLOCKS, points=POINTS, name="m", old=False, **attributes):
    """Version 2.3 is `old`."""
    with h5py.File(path, "a") as file:
        mesh = file.create_group(f"ENS_MAA/{name}")
        mesh.attrs.update(attributes)
        step = mesh if old else mesh.create_group("-0000000000000000001" * 2)
        nodes = {"COO": np.array(points, float), "NUM": 50 - np.arange(len(points))}
        nodes["FAM"] = np.where(np.array(points)[:, 0] == 2.5, 2, 1)
        for place, arrays in {"NOE": nodes, **{f"MAI/{key}": block for key, block in blocks.items()}}.items():
            for key, values in arrays.items():
                step.create_dataset(f"{place}/{key}", data=np.ravel(values, "F")).attrs["NBR"] = len(values)
        folder = mesh.create_group("FAS") if old else file.create_group(f"FAS/{name}")
        for number, groups in FAMILIES.items():
            family = folder.create_group(f"{'NOEUD' if number > 0 else 'ELEME'}/F{number}")
            family.attrs["NUM"] = number
            if groups:
                letters = b"".join(group.encode().ljust(80) for group in groups) + b"\0" * old
                family["GRO/NOM"] = np.frombuffer(letters, np.int8).reshape((-1,) if old else (-1, 80))
    return path


@pytest.mark.parametrize("old", [False, True])
def test_polygons_groups_and_families_without_any(tmp_path, old):
    data = write(tmp_path / "a.med", old=old).read_bytes()
    WHOLE.check(record := read_data(tmp_path, "a.med.gz", gzip.compress(data)))
    assert listed(record.point_sets) == {"outlet": [2, 3]}


def test_quadratic_polygons(tmp_path):
    points = [*POINTS, [1.9, 0], [2.5, 0.25], [1.9, 0.5], [1.25, 0.25]]
    record = io.read(write(tmp_path / "a.med", {"PO2": polygons([[1, 2, 3, 4, 6, 7, 8, 9]], [0])}, points))
    assert cells_in(record) == CELLS[2:]
    assert record.edge_nodes[0].tolist() == [[1, 6, 2], [2, 7, 3], [3, 8, 4], [4, 9, 1]]


def test_one_layer_of_prisms_and_polyhedra(tmp_path):
    def wall(a, b):
        return [a, b, b + 6, a + 6]

    faces = [wall(1, 2), CELLS[2], wall(2, 3), wall(3, 4), [10, 9, 8, 7], wall(4, 1)]
    blocks = {
        "PE6": alike(np.c_[CELLS[:2], np.add(CELLS[:2], 6)], [-4, -4]),
        "POE": polygons(faces, [-5]) | {"IFN": [1, 7]},
        "QU4": alike([wall(*edge) for edge in INLET + BOTTOM], [-1, -2, -2]),
    }
    record = io.read(write(tmp_path / "a.med", blocks, np.r_[POINTS_3D, POINTS_3D + np.array([0, 0, 1])]))
    assert (cells_in(record), listed(record.boundaries), listed(record.regions)) == (CELLS, NAMED, WHOLE.regions)


def test_of_several_meshes_the_first_with_cells_is_read(tmp_path):
    write(tmp_path / "a.med", {"SE2": BLOCKS["SE2"]}, name="curve")
    record = io.read(write(tmp_path / "a.med"))
    assert "'curve'. Only 'm' was read" in record.warnings.pop()
    WHOLE.check(record)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"REP": 1}, "cylindrical"),
        ({"TYP": 1}, "structured"),
        ({"blocks": {"TE4": alike([[0, 1, 2, 3]], [0])}}, "volume cells"),
        ({"blocks": {"TR3": {"DES": [1, 2, 3]}}}, "nodal connectivity"),
        ({"blocks": {"TR3": alike(CELLS[2:], [0])}}, "4 numbers"),
        ({"blocks": {"TR3": alike(CELLS[:2], [0])}}, "1 family numbers for 2"),
    ],
)
def test_faults_are_named(tmp_path, options, message):
    with pytest.raises(fv.MeshError, match=message, check=refused_on_purpose):
        io.read(write(tmp_path / "a.med", **options))


def test_damage_gives_a_mesh_or_a_refusal(tmp_path):
    data = write(tmp_path / "a.med").read_bytes()
    with pytest.raises(fv.MeshError, match=r"cannot read it.*incomplete"):
        read_data(tmp_path, "a.med", data[:-100])
    for at in np.random.default_rng(0).choice(np.flatnonzero(np.frombuffer(data, np.uint8)), 4):
        try:
            read_data(tmp_path, "a.med", data[:at] + b"\x7f" + data[at + 1 :])
        except fv.MeshError as error:
            if not refused_on_purpose(error):
                raise


@pytest.mark.parametrize("tag", ["cell_tags", "gmsh:physical"])
def test_what_meshio_writes(tmp_path, tag):
    blocks = [("line", INLET + BOTTOM), ("triangle", TRIANGLES)]
    mesh = meshio.Mesh(POINTS, blocks, cell_data={tag: [[1, 2, 2], [7, 7, 8, 8]]})
    meshio.write(path := tmp_path / "a.med", mesh)
    if tag == "cell_tags":
        assert "families were left out: '1', '2', '7', '8'" in io.read(path).warnings[0]
        mesh.cell_tags = {number: [str(number)] for number in (1, 2, 7, 8)}
        meshio.write(path, mesh)
    Sample("", TRIANGLES, NUMBERED, HALVES).check(io.read(path))


def test_what_gmsh_writes(tmp_path):
    gmsh = pytest.importorskip("gmsh", exc_type=(ImportError, OSError))
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.model.occ.addRectangle(0, 0, 0, 2, 1)
        gmsh.model.occ.synchronize()
        for dimension, tags, name in (1, [4], "inlet"), (1, [1, 3], "side walls"), (2, [1], "fluid"):
            gmsh.model.addPhysicalGroup(dimension, tags, name=name)
        gmsh.model.mesh.generate(2)
        nodes = gmsh.model.mesh.getNodes()[0]
        gmsh.model.mesh.renumberNodes(nodes, 5000 - 3 * nodes)
        gmsh.write(str(tmp_path / "a.med"))
    finally:
        gmsh.finalize()
    record = io.read(tmp_path / "a.med")
    ends = {name: record.points[edges] for name, edges in record.boundaries.items()}
    lengths = {name: np.linalg.norm(np.diff(pairs, axis=1), axis=2).sum() for name, pairs in ends.items()}
    assert lengths == pytest.approx({"inlet": 1, "side walls": 4})
    assert not ends["inlet"][..., 0].any()
    assert len(record.regions["fluid"]) == len(record.offsets) - 1
    assert fv.read_mesh(tmp_path / "a.med").areas.sum() == pytest.approx(2)
