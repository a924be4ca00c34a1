"""Curved edges in the field data of a VTU file: format version 2. Every later release must read this layout.

fastvem_curves   Int64: the vertices that each curve runs from and to
fastvem_bulges   Float64: for each curve, x and then y of its offset from its chord, at the 13 Gauss–Lobatto nodes
fastvem_names    also has "curves_crc32": CRC-32 of these two in turn, as little-endian Int64 and Float64
"""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem.io.parsing.indices import as_indices
from fastvem.io.record import Curves
from fastvem_kernels.arrays import Floats

ARRAYS = _PAIRS, _BULGES = "fastvem_curves", "fastvem_bulges"
_NODES = 13


def checksum(curves: Curves) -> int:
    pairs, bulges = np.asarray(curves.pairs, "<i8"), np.asarray(curves.bulges, "<f8")
    return zlib.crc32(bulges.tobytes(), zlib.crc32(pairs.tobytes()))


def pack(curves: Curves) -> dict[str, NDArray[Any]]:
    return {_PAIRS: np.asarray(curves.pairs, np.int64).ravel(), _BULGES: curves.bulges.ravel()}


def damaged(cause: str) -> MeshError:
    return MeshError(f"the curved edges that fastvem stored in it are damaged: {cause}. Write the mesh again.")


def unpack(arrays: Mapping[str, NDArray[Any]], points: Floats, stored_checksum: object) -> Curves:
    if missing := [name for name in ARRAYS if name not in arrays]:
        raise damaged(f"the array {missing[0]!r} is missing")
    ends, values = as_indices(arrays[_PAIRS], _PAIRS), np.asarray(arrays[_BULGES], np.float64)
    if ends.size % 2 or values.size != ends.size * _NODES:
        raise damaged(f"there are {values.size} values for {ends.size} ends, but each end needs {_NODES}")
    pairs, bulges = curves = Curves(ends.reshape(-1, 2), values.reshape(-1, 2, _NODES))
    if checksum(curves) != stored_checksum:
        raise damaged("their checksum does not fit")
    if (outside := (pairs < 0) | (pairs >= len(points))).any():
        raise damaged(f"one ends at the point {pairs[outside][0]}, but there are {len(points)} points")
    if len(np.unique(pairs, axis=0)) < len(pairs):
        raise damaged("one is listed twice")
    lengths, offsets = np.linalg.norm(np.subtract(*points[pairs.T]), axis=1), np.linalg.norm(bulges, axis=1)
    is_sound = (offsets.max(axis=1) <= lengths) & (offsets[:, [0, -1]].max(axis=1) <= 1e-6 * lengths)
    if not is_sound.all():
        start, end = pairs[np.argmin(is_sound)]
        raise damaged(f"the one from point {start} to point {end} misses its ends, or strays by more than its length")
    return curves
