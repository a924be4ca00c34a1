"""A channel with names, meshed by Gmsh itself."""

import os

import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import mesher


@pytest.fixture(name="gmsh")
def channel_in_gmsh():
    gmsh = mesher("gmsh")
    # The module can be imported without its library, and then lacks the library's functions.
    try:
        gmsh.initialize(interruptible=False)
    except AttributeError as error:
        give_up = pytest.fail if os.environ.get("FASTVEM_REQUIRE_MESHERS") else pytest.skip
        give_up(f"Gmsh cannot be loaded: {error}")
    gmsh.option.setNumber("General.Terminal", 0)
    geometry = gmsh.model.geo
    for x, y in (0, 0), (2, 0), (2, 1), (0, 1):
        geometry.addPoint(x, y, 0, 0.6)
    geometry.addPlaneSurface([geometry.addCurveLoop([geometry.addLine(i + 1, (i + 1) % 4 + 1) for i in range(4)])])
    for dimension, entities, name in (1, [-4], "inlet"), (1, [1, -3], "walls"), (1, [1], "floor"), (2, [1], "fluid"):
        geometry.addPhysicalGroup(dimension, entities, name=name)
    geometry.synchronize()
    gmsh.model.mesh.generate(2)
    yield gmsh
    gmsh.finalize()


def lengths_and_area(path):
    record = io.read(path)
    lengths = {
        name: np.linalg.norm(np.diff(record.points[edges], axis=1), axis=2).sum()
        for name, edges in record.boundaries.items()
    }
    return lengths, fv.Mesh.from_offsets(record.points, record.connectivity, record.offsets).areas.sum()
