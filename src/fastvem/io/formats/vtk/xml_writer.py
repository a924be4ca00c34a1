"""Binary VTU files of polygons."""

import base64
from collections.abc import Mapping
from typing import Any, BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np
from numpy.typing import NDArray

from fastvem.io.parsing.elements import in_three_dimensions
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Floats

from .cells import padded, types_to_write
from .stored_names import pack_names

_TYPES = {"f8": "Float64", "i8": "Int64", "u1": "UInt8"}


def _write_section(file: BinaryIO, section: str, arrays: Mapping[str, NDArray[Any]]) -> None:
    file.write(f"<{section}>\n".encode())
    for name, values in arrays.items():
        data = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
        shape = f' NumberOfComponents="{data.shape[1]}"' if data.ndim == 2 else ""
        shape += f' NumberOfTuples="{len(data)}"' if section == "FieldData" else ""
        tag = f'<DataArray type="{_TYPES[data.dtype.str[1:]]}" Name={quoteattr(name)}{shape} format="binary">'
        file.write(tag.encode())
        file.write(base64.b64encode(data.nbytes.to_bytes(8, "little") + data.tobytes()))
        file.write(b"</DataArray>\n")
    file.write(f"</{section}>\n".encode())


def write_vtu(
    file: BinaryIO, mesh: MeshRecord, point_data: Mapping[str, Floats], cell_data: Mapping[str, Floats]
) -> None:
    types = types_to_write(mesh)
    connectivity, offsets = (np.asarray(array, np.int64) for array in (mesh.connectivity, mesh.offsets))
    file.write(
        b'<?xml version="1.0" encoding="UTF-8"?>\n'
        b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        b"<UnstructuredGrid>\n"
    )
    _write_section(file, "FieldData", pack_names(mesh))
    file.write(f'<Piece NumberOfPoints="{len(mesh.points)}" NumberOfCells="{len(types)}">\n'.encode())
    _write_section(file, "Points", {"Points": in_three_dimensions(mesh.points)})
    _write_section(file, "Cells", {"connectivity": connectivity, "offsets": offsets[1:], "types": types})
    _write_section(file, "PointData", {name: padded(values) for name, values in point_data.items()})
    if cell_data:
        _write_section(file, "CellData", cell_data)
    file.write(b"</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
