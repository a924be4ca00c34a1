"""Gmsh's formats."""

import struct

from samples.shape import (
    NAMED,
    POINTS,
    Sample,
    point_lines,
)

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

SAMPLES = {
    "2.2.msh": Sample(gmsh_2(), **GMSH_GROUPS),
    "2.2-binary.msh": Sample(gmsh_2("<"), **GMSH_GROUPS),
    "2.2-big-endian.msh": Sample(gmsh_2(">"), **GMSH_GROUPS),
    "4.0-parametric.msh": Sample(GMSH_4_0, **GMSH_GROUPS),
    "4.1.msh": Sample(gmsh_4(), **GMSH_GROUPS),
    "4.1-binary.msh": Sample(gmsh_4("<"), **GMSH_GROUPS),
}
