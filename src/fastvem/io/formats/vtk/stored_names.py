"""Boundaries and regions in the field data of a VTU file. Every later release must read this layout.

fastvem_version   Int64, one value: 1, or 2 if there are curves. See `stored_curves`.
fastvem_names     UInt8, ASCII JSON: {"boundaries": [[name, edges], ...], "regions": [[name, cells], ...],
                  "cells_crc32": CRC-32 of the connectivity and then the offsets from 0, as little-endian Int64,
                  "points_crc32": optional; CRC-32 of each point's x and y, as little-endian Float64}
fastvem_members   Int64: each boundary's vertex pairs, then each region's cells. Absent if there are none.
fastvem_copied    Int64: the point that each of the file's last points repeats, where a flow jumps. Absent if none does.
                  All else here, the checksums too, is of the mesh with those points merged again.

Other programs carry field data along when they cut or renumber a mesh. The checksum tells that they did.
Interfaces are among the boundaries. If both checksums fit, the cells conform, and slits between them are meant.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem.io.parsing.indices import as_indices
from fastvem.io.parsing.ragged import joined
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Indices

from . import stored_curves

_STRAIGHT, _CURVED = 1, 2  # Releases that know no curves can read a file without them.
_VERSION, _NAMES, _MEMBERS, _COPIED = "fastvem_version", "fastvem_names", "fastvem_members", "fastvem_copied"
ARRAYS = _VERSION, _NAMES, _MEMBERS, _COPIED, *stored_curves.ARRAYS
_DAMAGED = "the boundary and region names that fastvem stored in it are damaged. Write the mesh again."


def _checksum(mesh: MeshRecord) -> int:
    connectivity, offsets = (np.ascontiguousarray(array, "<i8").data for array in (mesh.connectivity, mesh.offsets))
    return zlib.crc32(offsets, zlib.crc32(connectivity))


def _points_checksum(mesh: MeshRecord) -> int:
    return zlib.crc32(np.ascontiguousarray(mesh.points[:, :2], "<f8").tobytes())


def _merged(mesh: MeshRecord, copied: Indices) -> MeshRecord:
    """Without its last points, if those still repeat the `copied` ones."""
    count, corners = len(mesh.points) - len(copied), mesh.connectivity
    if not len(copied) or copied.min() < 0 or copied.max() >= count:
        return mesh
    if ((corners < 0) | (corners >= len(mesh.points))).any() or (mesh.points[count:] != mesh.points[copied]).any():
        return mesh
    return replace(mesh, points=mesh.points[:count], connectivity=np.concatenate((np.arange(count), copied))[corners])


def pack_names(mesh: MeshRecord) -> dict[str, NDArray[Any]]:
    mesh = _merged(mesh, mesh.copied)
    names = {
        "boundaries": [[name, len(edges)] for name, edges in mesh.boundaries.items()],
        "regions": [[name, len(cells)] for name, cells in mesh.regions.items()],
        "cells_crc32": _checksum(mesh),
    }
    is_curved = len(mesh.curves.pairs) > 0
    if mesh.conforming or is_curved:
        names["points_crc32"] = _points_checksum(mesh)
    arrays: dict[str, NDArray[Any]] = {_VERSION: np.array([_CURVED if is_curved else _STRAIGHT], np.int64)}
    if is_curved:
        names["curves_crc32"] = stored_curves.checksum(mesh.curves)
        arrays |= stored_curves.pack(mesh.curves)
    if len(mesh.copied):
        arrays[_COPIED] = np.asarray(mesh.copied, np.int64)
    arrays[_NAMES] = np.frombuffer(json.dumps(names).encode(), np.uint8)
    members = joined([group.ravel() for group in (*mesh.boundaries.values(), *mesh.regions.values())])
    return arrays | {_MEMBERS: members} if len(members) else arrays


def check_version(arrays: Mapping[str, NDArray[Any]]) -> None:
    version = as_indices(arrays.get(_VERSION, []), _VERSION).ravel().tolist()
    if len(version) == 1 and version[0] > _CURVED:
        raise MeshError(
            f"it has fastvem's format version {version[0]}, but this release reads up to {_CURVED}. Upgrade fastvem."
        )
    if version not in ([_STRAIGHT], [_CURVED]):
        raise MeshError(_DAMAGED)
    if version == [_STRAIGHT] and not arrays.keys().isdisjoint(stored_curves.ARRAYS):
        raise stored_curves.damaged(f"format version {_STRAIGHT} has none")


def restore_names(mesh: MeshRecord, arrays: Mapping[str, NDArray[Any]]) -> None:
    members = as_indices(arrays.get(_MEMBERS, []), _MEMBERS).ravel()
    whole = _merged(mesh, as_indices(arrays.get(_COPIED, []), _COPIED).ravel())
    try:
        names = json.loads(bytes(arrays[_NAMES].ravel().tolist()))
        changed, at = names["cells_crc32"] != _checksum(whole), 0
        boundaries, regions = {}, {}
        for name, count in names["boundaries"]:
            boundaries[name], at = members[at : at + 2 * count].reshape(count, 2), at + 2 * count
        for name, count in names["regions"]:
            regions[name], at = members[at : at + count].reshape(count), at + count
    except (KeyError, TypeError, ValueError, RecursionError):
        raise MeshError(_DAMAGED) from None
    if at != len(members) or not all(isinstance(name, str) for name in (*boundaries, *regions)):
        raise MeshError(_DAMAGED)
    if not changed:
        mesh.points, mesh.connectivity = whole.points, whole.connectivity
        mesh.boundaries, mesh.regions = boundaries, regions
        mesh.conforming = names.get("points_crc32") == _points_checksum(mesh)
    elif boundaries or regions:
        mesh.warnings.append(
            "its cells have changed since fastvem wrote it, so the stored boundary and region names no longer fit "
            "and are left out. Name the edges again with Mesh.with_boundary."
        )
    if arrays[_VERSION].item() == _CURVED:
        if mesh.conforming:
            mesh.curves = stored_curves.unpack(arrays, mesh.points, names.get("curves_crc32"))
        else:
            mesh.warnings.append(
                "its points or cells have changed since fastvem wrote it, so the stored curves no longer fit, and "
                "all edges are straight. Curve them again with Mesh.curved."
            )
