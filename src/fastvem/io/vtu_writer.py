"""Binary VTU files of polygons."""

import base64
from collections.abc import Mapping
from typing import Any, BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import NDArray

from .record import Floats, MeshRecord

_TRIANGLE, _POLYGON = 5, 7
_TYPES = {"f8": "Float64", "i8": "Int64", "u1": "UInt8"}


def in_three_dimensions(vectors: Floats) -> Floats:
    return np.column_stack((vectors, np.zeros(len(vectors))))


def _write_array(file: BinaryIO, name: str, values: NDArray[Any]) -> None:
    data = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    components = f' NumberOfComponents="{data.shape[1]}"' if data.ndim == 2 else ""
    tag = f'<DataArray type="{_TYPES[data.dtype.str[1:]]}" Name={quoteattr(name)}{components} format="binary">'
    file.write(tag.encode())
    file.write(base64.b64encode(data.nbytes.to_bytes(8, "little") + data.tobytes()))
    file.write(b"</DataArray>\n")


def write_vtu(file: BinaryIO, mesh: MeshRecord, point_data: Mapping[str, Floats]) -> None:
    """A quadrilateral is written as a polygon, since VTK's own must be convex."""
    counts = np.diff(mesh.offsets)
    types = np.where(counts == 3, _TRIANGLE, _POLYGON).astype(np.uint8)
    sections: dict[str, Mapping[str, NDArray[Any]]] = {
        "Points": {"Points": in_three_dimensions(mesh.points)},
        "Cells": {"connectivity": mesh.connectivity, "offsets": mesh.offsets[1:], "types": types},
        "PointData": {name: in_three_dimensions(a) if a.ndim == 2 else a for name, a in point_data.items()},
    }
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<UnstructuredGrid>\n<Piece NumberOfPoints="{len(mesh.points)}" NumberOfCells="{len(counts)}">\n'.encode()
    )
    for section, arrays in sections.items():
        file.write(f"<{section}>\n".encode())
        for name, values in arrays.items():
            _write_array(file, name, values)
        file.write(f"</{section}>\n".encode())
    file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
