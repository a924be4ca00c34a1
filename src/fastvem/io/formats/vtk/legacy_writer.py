"""Binary legacy VTK files, in version 4.2, which old and new programs read."""

from collections.abc import Mapping
from typing import Any, BinaryIO
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from fastvem.io.parsing.elements import in_three_dimensions
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Floats

from .cells import padded, types_to_write

OWN_HEADER = b"# vtk DataFile Version 4.2\nfastvem\nBINARY\nDATASET UNSTRUCTURED_GRID\n"


def write_vtk(
    file: BinaryIO, mesh: MeshRecord, point_data: Mapping[str, Floats], cell_data: Mapping[str, Floats]
) -> None:
    def section(header: str, values: NDArray[Any], dtype: str) -> None:
        file.writelines((f"{header}\n".encode(), values.astype(dtype).tobytes(), b"\n"))

    n_points, sizes = len(mesh.points), np.diff(mesh.offsets)
    counted = np.insert(mesh.connectivity, mesh.offsets[:-1], sizes)
    file.write(OWN_HEADER)
    section(f"POINTS {n_points} double", in_three_dimensions(mesh.points), ">f8")
    section(f"CELLS {len(sizes)} {len(counted)}", counted, ">i4")
    section(f"CELL_TYPES {len(sizes)}", types_to_write(mesh), ">i4")
    for place, count, data in (("POINT", n_points, point_data), ("CELL", len(sizes), cell_data)):
        if data:
            # Of several SCALARS, VTK's reader loads only the first unless it is told otherwise.
            file.write(f"{place}_DATA {count}\nFIELD FieldData {len(data)}\n".encode())
        for name, values in data.items():
            section(f"{quote(name, safe='')} {3 if values.ndim == 2 else 1} {count} double", padded(values), ">f8")
