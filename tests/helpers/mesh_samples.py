"""One small mesh in every format, written from the formats' descriptions.

5 --- 4 --- 3     The inlet is the left side, and the bottom two edges are a second boundary.
| 1 / |  2  |     Formats without quadrilaterals cut the right cell in two.
| / 0 |     |
0 --- 1 --- 2
"""

import base64
import struct
import zlib
from dataclasses import dataclass, field

import numpy as np
import pytest

import fastvem as fv
from fastvem import io

POINTS = [[0, 0], [1.25, 0], [2.5, 0], [2.5, 0.5], [1.25, 0.5], [0, 0.5]]
CELLS = [[0, 1, 4], [0, 4, 5], [1, 2, 3, 4]]
TRIANGLES = [[0, 1, 4], [0, 4, 5], [1, 2, 3], [1, 3, 4]]
INLET, BOTTOM = [[5, 0]], [[0, 1], [1, 2]]
NAMED, NUMBERED = {"entrée": INLET, "2": BOTTOM}, {"1": INLET, "2": BOTTOM}


@dataclass
class Sample:
    data: str | bytes
    cells: list = field(default_factory=lambda: CELLS)
    boundaries: dict = field(default_factory=dict)
    regions: dict = field(default_factory=dict)
    companions: dict = field(default_factory=dict)  # by extension

    @property
    def bytes(self):
        return encoded(self.data)

    def save(self, path, data=None):
        for extension, companion in self.companions.items():
            path.with_suffix(extension).write_text(companion)
        path.write_bytes(self.bytes if data is None else encoded(data))
        return path

    def check(self, record):
        assert record.points[:, :2].tolist() == POINTS
        assert not record.points[:, 2:].any()
        assert (record.points.dtype, record.connectivity.dtype) == (np.float64, np.int64)
        assert cells_in(record) == self.cells
        assert (listed(record.boundaries), listed(record.regions)) == (self.boundaries, self.regions)
        assert record.warnings == []


def encoded(data):
    return data.encode() if isinstance(data, str) else data


def cells_in(record):
    return [cell.tolist() for cell in np.split(record.connectivity, record.offsets[1:-1])]


def listed(groups):
    return {name: members.tolist() for name, members in groups.items()}


def read_data(folder, name, data):
    (folder / name).write_bytes(encoded(data))
    return io.read(folder / name)


def changed(name, *changes):
    """A sample with each (old, new) replaced once."""
    data = SAMPLES[name].bytes
    for old, new in changes:
        assert encoded(old) in data
        data = data.replace(encoded(old), encoded(new), 1)
    return data


def refused_on_purpose(error):
    """`io.read` turns a reader's crash into a MeshError too, but chains the cause."""
    return error.__cause__ is None


def assert_refused(folder, name, old, new, message):
    with pytest.raises(fv.MeshError, match=message, check=refused_on_purpose):
        io.read(SAMPLES[name].save(folder / name, changed(name, (old, new))))


def point_lines(form, first=1):
    return "".join(form.format(i=i, x=float(x), y=float(y)) + "\n" for i, (x, y) in enumerate(POINTS, first))


XYZ = point_lines("{x} {y} 0")
GMSH_NAMES = '$PhysicalNames\n2\n1 1 "entrée"\n2 7 "fluid"\n$EndPhysicalNames\n'
GMSH_GROUPS = {"boundaries": NAMED, "regions": {"fluid": [0, 1, 2]}}
GMSH_2_ELEMENTS = [(1, 1, 6, 1), (1, 2, 1, 2), (1, 2, 2, 3), (2, 7, 1, 2, 5), (2, 7, 1, 5, 6), (3, 7, 2, 3, 4, 5)]


def gmsh_2(order=None):
    if order:
        header = b"2.2 1 8\n" + struct.pack(f"{order}i", 1)
        nodes = b"".join(struct.pack(f"{order}i3d", i, *point, 0) for i, point in enumerate(POINTS, 1))
        rows = [(code, 1, 2, i, tag, 9, *nodes) for i, (code, tag, *nodes) in enumerate(GMSH_2_ELEMENTS, 1)]
        elements = b"".join(struct.pack(f"{order}{len(row)}i", *row) for row in rows)
    else:
        header, nodes = b"2.2 0 8", point_lines("{i} {x} {y} 0").strip().encode()
        rows = [(i, code, 2, tag, 9, *nodes) for i, (code, tag, *nodes) in enumerate(GMSH_2_ELEMENTS, 1)]
        elements = "\n".join(" ".join(map(str, row)) for row in rows).encode()
    form = b"$MeshFormat\n%b\n$EndMeshFormat\n%b$Nodes\n6\n%b\n$EndNodes\n$Elements\n6\n%b\n$EndElements\n"
    data = form % (header, GMSH_NAMES.encode(), nodes, elements)
    return data if order else data.decode()


# Each line with its binary layout. Nodes are numbered in tens, and the inlet's group is reversed.
GMSH_4_SECTIONS = {
    "Entities": [
        ("4Q", 0, 2, 1, 0),
        ("i6dQiQ", 1, 0, 0, 0, 0, 1, 0, 1, -1, 0),
        ("i6dQiQ", 2, 0, 0, 0, 3, 0, 0, 1, 2, 0),
        ("i6dQiQ", 1, 0, 0, 0, 3, 1, 0, 1, 7, 0),
    ],
    "Nodes": [
        ("4Q", 1, 6, 10, 60),
        ("3iQ", 2, 1, 0, 6),
        *[("Q", tag) for tag in range(10, 70, 10)],
        *[("3d", *point, 0) for point in POINTS],
    ],
    "Elements": [
        *[("4Q", 4, 6, 1, 6), ("3iQ", 1, 1, 1, 1), ("3Q", 1, 60, 10)],
        *[("3iQ", 1, 2, 1, 2), ("3Q", 2, 10, 20), ("3Q", 3, 20, 30)],
        *[("3iQ", 2, 1, 2, 2), ("4Q", 4, 10, 20, 50), ("4Q", 5, 10, 50, 60)],
        *[("3iQ", 2, 1, 3, 1), ("5Q", 6, 20, 30, 40, 50)],
    ],
}


def gmsh_4(order=None):
    header = b"4.1 1 8\n" + struct.pack(f"{order}i", 1) if order else b"4.1 0 8"
    data = b"$MeshFormat\n" + header + b"\n$EndMeshFormat\n" + GMSH_NAMES.encode()
    for name, lines in GMSH_4_SECTIONS.items():
        if order:
            body = b"".join(struct.pack(order + layout, *numbers) for layout, *numbers in lines)
        else:
            body = "\n".join(" ".join(map(str, numbers)) for _, *numbers in lines).encode()
        data += f"${name}\n".encode() + body + f"\n$End{name}\n".encode()
    return data if order else data.decode()


GMSH_4_0 = (
    f"$MeshFormat\n4 0 8\n$EndMeshFormat\n{GMSH_NAMES}$Entities\n1 2 1 0\n1 0 0 0 0 0 0 0\n1 0 0 0 0 1 0 1 1 0\n"
    "2 0 0 0 3 0 0 1 2 0\n1 0 0 0 3 1 0 1 7 0\n$EndEntities\n$Nodes\n1 6\n1 2 1 6\n"
    + point_lines("{i} {x} {y} 0 0.1 0.2")
    + "$EndNodes\n$Elements\n4 6\n1 1 1 1\n1 6 1\n2 1 1 2\n2 1 2\n3 2 3\n1 2 2 2\n4 1 2 5\n5 1 5 6\n"
    "1 2 3 1\n6 2 3 4 5\n$EndElements\n"
)
POINTS_3D = np.pad(POINTS, ((0, 0), (0, 1)))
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
COUNTED = "3 0 1 4\n3 0 4 5\n4 1 2 3 4\n"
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
PLY_HEAD = (
    "ply\nformat {} 1.0\ncomment a mesh\nelement vertex 6\nproperty float x\nproperty float y\nproperty uchar red\n"
    "element face 3\nproperty short flags\nproperty list uchar int vertex_indices\nproperty list uchar float uv\n"
    "end_header\n"
)
PLY_BINARY = b"".join(
    [
        PLY_HEAD.format("binary_big_endian").encode(),
        *(struct.pack(">2fB", *point, 200) for point in POINTS),
        *(struct.pack(f">hB{len(cell)}iB2f", 7, len(cell), *cell, 2, 0.5, 0.5) for cell in CELLS),
    ]
)
ABAQUS_PART = (
    f"*Node\n{point_lines('{i}, {x}, {y}')}*Element, type=CPS3, elset=fluid\n1, 1, 2, 5\n2, 1, 5, 6\n"
    "*Element, type=CPE4R\n3, 2, 3,\n4, 5\n*Element, type=T2D2, elset=entrée\n9, 6, 1\n"
    "*Surface, name=2\n1, S1\n3, S1\n"
)
XDMF = (
    '<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []>\n'
    '<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude">\n<Domain>\n<Grid Name="mesh">\n'
    '<Topology TopologyType="Mixed" NumberOfElements="3">\n<DataItem Dimensions="14" Format="XML">\n'
    "4 0 1 4\n4 0 4 5\n3 4 1 2 3 4\n</DataItem>\n</Topology>\n"
    f'<Geometry GeometryType="XYZ">\n<DataItem Dimensions="6 3" Format="XML">\n{XYZ}</DataItem>\n</Geometry>\n</Grid>\n'
    '<Grid Name="facets">\n<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>\n'
    '<Topology TopologyType="PolyLine" NodesPerElement="2">\n<DataItem Dimensions="3 2">\n5 0 0 1 1 2\n</DataItem>\n'
    '</Topology>\n<Attribute Name="facets" Center="Cell">\n<DataItem Dimensions="3 1">\n1 2 2\n</DataItem>\n'
    "</Attribute>\n</Grid>\n</Domain>\n</Xdmf>\n"
)
TRIANGLE_FILES = {
    ".node": f"6 2 0 1\n{point_lines('{i} {x} {y} 1')}",
    ".ele": "4 3 1\n1 1 2 5 7\n2 1 5 6 7\n3 2 3 4 8\n4 2 4 5 8\n",
    ".edge": "4 1\n1 6 1 1\n2 1 2 2\n3 2 3 2\n4 2 5 0\n",
}
HALVES = {"7": [0, 1], "8": [2, 3]}

SAMPLES = {
    "2.2.msh": Sample(gmsh_2(), **GMSH_GROUPS),
    "2.2-binary.msh": Sample(gmsh_2("<"), **GMSH_GROUPS),
    "2.2-big-endian.msh": Sample(gmsh_2(">"), **GMSH_GROUPS),
    "4.0-parametric.msh": Sample(GMSH_4_0, **GMSH_GROUPS),
    "4.1.msh": Sample(gmsh_4(), **GMSH_GROUPS),
    "4.1-binary.msh": Sample(gmsh_4("<"), **GMSH_GROUPS),
    "freefem.msh": Sample(
        f"6 4 3\n{point_lines('{x} {y} 1')}1 2 5 7\n1 5 6 7\n2 3 4 8\n2 4 5 8\n6 1 1\n1 2 2\n2 3 2\n",
        TRIANGLES,
        NUMBERED,
        HALVES,
    ),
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
    "polydata.vtk": Sample(f"{VTK_HEAD.replace('UNSTRUCTURED_GRID', 'POLYDATA')}POLYGONS 3 13\n{COUNTED}"),
    "binary.vtk": Sample(VTK_BINARY),
    "mesh.off": Sample(f"OFF\n6 3 0\n{XYZ}{COUNTED}"),
    "mesh.obj": Sample(
        f"o mesh\n{point_lines('v {x} {y} 0')}vn 0 0 1\nvt 0 0\n"
        "f 1 2 5\nf 1//1 5//1 6//1\nf -5/1/1 -4/1/1 4/1/1 5/1/1\n"
    ),
    "text.ply": Sample(
        PLY_HEAD.format("ascii") + point_lines("{x} {y} 200") + "7 3 0 1 4 0\n7 3 0 4 5 1 0.5\n7 4 1 2 3 4 0\n"
    ),
    "binary.ply": Sample(PLY_BINARY),
    "medit.mesh": Sample(
        f"MeshVersionFormatted 2\nDimension\n2\nVertices\n6\n{point_lines('{x} {y} 3')}Corners 1 1\nEdges\n3\n"
        "6 1 1\n1 2 2\n2 3 2\nTriangles\n2\n1 2 5 0\n1 5 6 0\nQuadrilaterals\n1\n2 3 4 5 0\nEnd\n",
        boundaries=NUMBERED,
    ),
    "fvca.typ2": Sample(
        f"Vertices\n6\n{point_lines('{x} {y}')}cells\n3\n3 1 2 5\n3 1 5 6\n4 2 3 4 5\n"
        "centers\n0.8 0.2\n0.4 0.3\n1.9 0.25\n"
    ),
    "fvca.typ1": Sample(
        f"vertices\n6\n{point_lines('{x} {y}')}triangles\n2\n1 2 5\n1 5 6\nquadrangles\n1\n2 3 4 5\npentagons\n0\n"
        "edges of the boundary\n1\n1 2\n"
    ),
    "triangle.node": Sample(TRIANGLE_FILES[".node"], TRIANGLES, NUMBERED, HALVES, TRIANGLE_FILES),
    "triangle.ele": Sample(TRIANGLE_FILES[".ele"], TRIANGLES, NUMBERED, HALVES, TRIANGLE_FILES),
    "abaqus.inp": Sample(
        f"*Heading\n** a mesh\n*Part, name=P\n{ABAQUS_PART}*End Part\n*Assembly, name=A\n*Instance, name=I, part=P\n"
        "*End Instance\n*Nset, nset=outlet, instance=I, generate\n3, 4, 1\n*End Assembly\n",
        boundaries=NAMED,
        regions={"fluid": [0, 1]},
    ),
    "mesh.su2": Sample(
        f"NDIME= 2\nNELEM=3\n5 0 1 4 0\n5 0 4 5 1\n9 1 2 3 4 2\nNPOIN= 6 6\n{point_lines('{x} {y} {i}', 0)}NMARK= 2\n"
        "MARKER_TAG= entrée\nMARKER_ELEMS= 1\n3 5 0\nMARKER_TAG= 2\nMARKER_ELEMS= 2\n3 0 1\n3 1 2\n",
        boundaries=NAMED,
    ),
    "mesh.xdmf": Sample(XDMF, boundaries=NUMBERED),
}
TEXT_SAMPLES = [name for name, sample in SAMPLES.items() if isinstance(sample.data, str)]
