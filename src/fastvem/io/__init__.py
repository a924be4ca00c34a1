"""Readers and writers, a file a format. They deal in `MeshRecord`s and never import `Mesh` or `Flow`."""

from os import PathLike
from pathlib import Path

import numpy as np

from ..errors import MeshError
from .record import MeshRecord


def read(path: str | PathLike[str]) -> MeshRecord:
    import meshio

    try:
        mesh = meshio.gmsh.read(path)
    except Exception as error:
        raise MeshError(f"it cannot be read as a Gmsh file ({error}). Check {Path(path).name}.") from error
    names = {(dim, tag): name for name, (tag, dim) in mesh.field_data.items()}
    cells = [block.data for block in mesh.cells if block.dim == 2]
    counts = np.concatenate([np.full(len(block), block.shape[1]) for block in cells])
    record = MeshRecord(mesh.points, np.concatenate([block.ravel() for block in cells]), np.r_[0, np.cumsum(counts)])
    for block, tags in zip(mesh.cells, mesh.cell_data["gmsh:physical"], strict=True):
        for tag in np.unique(tags) if block.dim == 1 else ():
            name = names.get((1, tag), str(tag))
            record.boundaries[name] = np.r_[record.boundaries.get(name, block.data[:0]), block.data[tags == tag]]
    return record
