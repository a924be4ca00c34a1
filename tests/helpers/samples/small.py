"""The formats with short descriptions, and Abaqus."""

import struct

from samples.shape import (
    CELLS,
    COUNTED,
    HALVES,
    NAMED,
    NUMBERED,
    POINTS,
    TRIANGLES,
    XYZ,
    Sample,
    point_lines,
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
TRIANGLE_FILES = {
    ".node": f"6 2 0 1\n{point_lines('{i} {x} {y} 1')}",
    ".ele": "4 3 1\n1 1 2 5 7\n2 1 5 6 7\n3 2 3 4 8\n4 2 4 5 8\n",
    ".edge": "4 1\n1 6 1 1\n2 1 2 2\n3 2 3 2\n4 2 5 0\n",
}

SAMPLES = {
    "freefem.msh": Sample(
        f"6 4 3\n{point_lines('{x} {y} 1')}1 2 5 7\n1 5 6 7\n2 3 4 8\n2 4 5 8\n6 1 1\n1 2 2\n2 3 2\n",
        TRIANGLES,
        NUMBERED,
        HALVES,
    ),
    "mesh.off": Sample(f"OFF\n6 3 0\n{XYZ}{COUNTED}"),
    "mesh.obj": Sample(
        f"o fluid\n{point_lines('v {x} {y} 0')}vn 0 0 1\nvt 0 0\n"
        "f 1 2 5\nf 1//1 5//1 6//1\nf -5/1/1 -4/1/1 4/1/1 5/1/1\n"
        "o\ng entrée\nl 6 1\ng 2\nl 1 2 3\n",
        boundaries=NAMED,
        regions={"fluid": [0, 1, 2]},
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
}
