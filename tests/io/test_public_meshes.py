"""The public files against their manifest."""

import csv
import re
import warnings

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import fastvem as fv
from support import patch_error

# Its boundaries are node sets and surfaces, which the manifest lists among the quirks and not as tags.
ABAQUS_SETS = "meshio_abaqus_sets.inp"
# Its groups of one point each name no edge.
NAMED_CORNERS = "petsc_square_22bin.msh"
# The mesh is 5 cells wide and 10 high.
ABAQUS_EDGES = {"_PickedSurf12": 5, "_PickedSurf13": 10, "_PickedSurf18": 5, "_PickedSet7": 10, "_PickedSet8": 5}
ABAQUS_EDGES |= {"_PickedSet14": 5} | {f"_PickedSet{number}": 30 for number in (2, 15, 16, 17)}


def boundary_loops(mesh):
    edges = np.concatenate(list(mesh.boundaries.values()))
    graph = coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(len(mesh.points),) * 2)
    return len(np.unique(connected_components(graph, directed=False)[1][edges]))


@pytest.mark.parametrize("row", range(28))
def test_a_public_file_matches_the_manifest_and_passes_the_patch_test(public_meshes, row):
    with (public_meshes / "MANIFEST.tsv").open() as file:
        entry = list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))[row]
    with warnings.catch_warnings(record=True, action="always", category=fv.MeshWarning) as caught:
        mesh = fv.read_mesh(public_meshes / entry["file"])
    repairs = [warning for warning in caught if warning.category is fv.MeshWarning]
    warns = entry["file"] == NAMED_CORNERS or bool(re.search("high-order|T-junction|vertex markers", entry["quirks"]))
    assert bool(repairs) == warns, entry["file"]
    assert (mesh.n_cells, len(mesh.points)) == (int(entry["cells_2d"]), int(entry["vertices_used_as_corners"]))
    assert mesh.areas.sum() == pytest.approx(float(entry["total_area"]), rel=1e-11)
    assert boundary_loops(mesh) == int(entry["boundary_loops"])
    tags = {name: int(count) for name, count in re.findall(r"(\w+)\((\d+)\)", entry["boundary_tags(edges)"])}
    found = {name: len(edges) for name, edges in mesh.boundaries.items() if name != "untagged"}
    assert found == (ABAQUS_EDGES if entry["file"] == ABAQUS_SETS else tags)
    assert patch_error(mesh) < 1e-7
