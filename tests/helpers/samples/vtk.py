"""VTK's formats."""

import base64
import struct
import zlib

import numpy as np

from samples.shape import (
    CELLS,
    COUNTED,
    INLET,
    POINTS_3D,
    XYZ,
    Sample,
)

VTK_ARRAYS = {"Points": POINTS_3D.ravel(), "connectivity": np.concatenate(CELLS), "offsets": [3, 6, 10]}
VTK_ARRAYS["types"] = [5, 5, 9]


def vtk_xml(form="ascii", compressed=False, dataset="UnstructuredGrid", pieces=1, **replaced):
    """Every array is Float64, as some programs write them. `form` may also be binary, raw or base64."""
    tags, appended = {}, b""
    for name, values in (VTK_ARRAYS | replaced).items():
        data = np.array(values, "<f8").tobytes()
        head = [1, len(data), 0, len(data := zlib.compress(data))] if compressed else [len(data)]
        parts = [np.array(head, "<u4").tobytes(), data]
        data = b"".join(parts if form == "raw" else map(base64.b64encode, parts))
        tag = f'<DataArray type="Float64" Name="{name}" NumberOfComponents="{3 if name == "Points" else 1}" format='
        if form in ("ascii", "binary"):
            body = " ".join(map(str, values)) if form == "ascii" else data.decode()
            tags[name] = f'{tag}"{form}">\n{body}\n</DataArray>\n'
        else:
            tags[name], appended = f'{tag}"appended" offset="{len(appended)}"/>\n', appended + data
    section = "Polys" if dataset == "PolyData" else "Cells"
    piece = (
        f'<Piece NumberOfPoints="6" NumberOf{section}="{len((VTK_ARRAYS | replaced)["offsets"])}">\n'
        f"<Points>\n{tags['Points']}</Points>\n<{section}>\n{tags['connectivity']}{tags['offsets']}"
        f"{tags['types'] * (section == 'Cells')}</{section}>\n"
        f"<CellData>{''.join(tag for name, tag in tags.items() if name not in VTK_ARRAYS)}</CellData>\n</Piece>\n"
    )
    compressor = ' compressor="vtkZLibDataCompressor"' * compressed
    text = f'<?xml version="1.0"?>\n<VTKFile type="{dataset}" byte_order="LittleEndian"{compressor}>\n'
    text += f"<{dataset}>\n{piece * pieces}</{dataset}>\n"
    if not appended:
        return text + "</VTKFile>\n"
    return f'{text}<AppendedData encoding="{form}">\n_'.encode() + appended + b"\n</AppendedData>\n</VTKFile>\n"


VTK_HEAD = f"# vtk DataFile Version 3.0\nmesh\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 6 float\n{XYZ}"
VTK_BINARY = b"".join(
    [
        b"# vtk DataFile Version 5.1\n\nBINARY\nDATASET POLYDATA\nPOINTS 6 double\n",
        POINTS_3D.astype(">f8").tobytes(),
        b"\nMETADATA\nINFORMATION 0\n\nPOLYGONS 4 10\nOFFSETS vtktypeint64\n",
        struct.pack(">4q", 0, 3, 6, 10),
        b"\nCONNECTIVITY vtktypeint32\n",
        np.concatenate(CELLS).astype(">i4").tobytes(),
        b"\n",
    ]
)

SAMPLES = {
    "text.vtu": Sample(vtk_xml()),
    "binary.vtu": Sample(vtk_xml("binary")),
    "compressed.vtu": Sample(vtk_xml("base64", compressed=True)),
    "raw.vtu": Sample(vtk_xml("raw")),
    "text.vtp": Sample(vtk_xml(dataset="PolyData")),
    "text.vtk": Sample(
        f"{VTK_HEAD}CELLS 4 16\n{COUNTED}2 5 0\nCELL_TYPES 4\n5\n7\n9\n3\n"
        "CELL_DATA 4\nSCALARS CellEntityIds int 1\nLOOKUP_TABLE default\n7 7 7 -2\n",
        boundaries={"2": INLET},
        regions={"7": [0, 1, 2]},
    ),
    "labels.vtk": Sample(
        f"{VTK_HEAD}CELLS 4 16\n{COUNTED}2 5 0\nCELL_TYPES 4\n5 7 9 3\n"
        "CELL_DATA 4\nScalars Label int 1\nLOOKUP_TABLE default\n0 0 0 1\nFIELD f 1\n%CF%89 1 4 double\n1 2 3 4\n",
        boundaries={"1": INLET},
    ),
    "polydata.vtk": Sample(f"{VTK_HEAD.replace('UNSTRUCTURED_GRID', 'POLYDATA')}POLYGONS 3 13\n{COUNTED}"),
    "binary.vtk": Sample(VTK_BINARY),
}
