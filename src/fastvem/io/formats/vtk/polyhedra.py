"""VTK's polyhedra, which are given by their faces."""

from typing import TypeAlias

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.indices import from_base
from fastvem.io.parsing.layer import Layer
from fastvem.io.parsing.ragged import Ragged, joined
from fastvem_kernels.arrays import Floats, Indices

POLYHEDRON = 42
Faces: TypeAlias = tuple[Ragged, Indices]  # their corners, and which of the polyhedra each belongs to
_MISCOUNTED = "the faces of its polyhedra do not fit their counts. Export the mesh again."


def faces_in(streams: Ragged) -> Faces:
    """A stream is a number of faces, and then each face, led by its number of corners."""
    values, at, ends = streams.values, streams.offsets[:-1] + 1, streams.offsets[1:]
    active, heads, owners = np.flatnonzero(at < ends), [], []
    # All polyhedra step on to their next face together.
    while len(active):
        if ((sizes := values[at[active]]) < 3).any() or (sizes > len(values)).any():
            raise MeshError(_MISCOUNTED)
        heads.append(at[active])
        owners.append(active)
        at[active] += sizes + 1
        active = active[at[active] < ends[active]]
    first, owner = joined(heads), joined(owners)
    if (at != ends).any() or (np.bincount(owner, minlength=len(at)) != values[streams.offsets[:-1]]).any():
        raise MeshError(_MISCOUNTED)
    return Ragged.cut(values, first + 1, values[first]), owner


def as_prisms(points: Floats, cells: Ragged, polyhedra: Indices, faces: Faces) -> Ragged:
    """The cells, with two rings of corners in place of each of the polyhedra."""
    if not len(faces[0].values) or faces[1].max() >= len(polyhedra):
        raise MeshError(_MISCOUNTED)
    prisms = Layer(points, from_base(faces[0].values, len(points), 0)).prisms(*faces, len(polyhedra))
    order = np.arange(len(cells))
    order[polyhedra] = len(cells) + np.arange(len(polyhedra))
    return Ragged.join([cells, prisms]).take(order)
