"""The paper's mesh families, by level from 1."""

from functools import lru_cache

import fastvem as fv

_LEVELS = {
    "hexagons": [(5, 6), (10, 12), (15, 18), (20, 23), (40, 46), (80, 93)],
    "voronoi": [(n,) for n in (64, 256, 1024, 4096)],
    "random_polygons": [(n,) for n in (64, 128, 256, 512, 1024, 4096)],
    "diamonds": [(n,) for n in (4, 5, 8, 10, 16, 20, 32, 64)],
    "triangles": [(n,) for n in (5, 10, 20, 30, 40, 80)],
}
# The four meshes of the paper's studies of conditioning.
SHOWN = {"hexagons": 3, "voronoi": 2, "random_polygons": 1, "diamonds": 5}
BASES = ("monomial", "orthonormal")


def levels(family: str, beyond: bool = False) -> range:
    """The last level of diamonds is `beyond` the paper's, on which the pressure at k = 2 has not reached its rate."""
    return range(1, len(_LEVELS[family]) + (beyond or family != "diamonds"))


def shown(quick: bool) -> list[dict]:
    return [{"family": family, "level": 1 if quick else level} for family, level in SHOWN.items()]


@lru_cache(maxsize=4)
def mesh_of(family: str, level: int) -> fv.Mesh:
    return getattr(fv.generate, family)(*_LEVELS[family][level - 1])
