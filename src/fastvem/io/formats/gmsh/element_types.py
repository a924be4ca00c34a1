"""Gmsh's element types, up to order 10."""

from fastvem.io.parsing.elements import HEXAHEDRON, POINT, VOLUME, WEDGE, Kind

_LINES = (1, 8, 26, 27, 28, 62, 63, 64, 65, 66)
_TRIANGLES = (2, 9, 21, 23, 25, 42, 43, 44, 45, 46)
_QUADRILATERALS = (3, 10, 36, 37, 38, 47, 48, 49, 50, 51)
# Incomplete elements have nodes on their edges only.
_INCOMPLETE_TRIANGLES = (20, 22, 24, 52, 53, 54, 55, 56)
_INCOMPLETE_QUADRILATERALS = (16, 39, 40, 41, 57, 58, 59, 60, 61)
_VOLUMES = (4, 7, *range(11, 15), 17, 18, 19, *range(29, 34), *range(71, 76), *range(79, 84), *range(90, 133))

KINDS = {
    15: POINT,
    5: HEXAHEDRON,
    6: WEDGE,
    **{code: Kind(1, 2, order + 1) for order, code in enumerate(_LINES, 1)},
    **{code: Kind(2, 3, (order + 1) * (order + 2) // 2) for order, code in enumerate(_TRIANGLES, 1)},
    **{code: Kind(2, 4, (order + 1) ** 2) for order, code in enumerate(_QUADRILATERALS, 1)},
    **{code: Kind(2, 3, 3 * order, order - 1) for order, code in enumerate(_INCOMPLETE_TRIANGLES, 3)},
    **{code: Kind(2, 4, 4 * order, order - 1) for order, code in enumerate(_INCOMPLETE_QUADRILATERALS, 2)},
    **dict.fromkeys((*_VOLUMES, 137), VOLUME),
}
