"""Shapely domains that are hard to mesh, each in its own way."""

import numpy as np
import shapely
from shapely import affinity

SQUARE = shapely.box(0, 0, 1, 1)


def disc(x, y, radius, edges=64):
    return shapely.Point(x, y).buffer(radius, quad_segs=edges // 4)


def disc_pack(count, radius, seed=0, edges=32):
    centres = np.random.default_rng(seed).random((count, 2))
    return SQUARE - shapely.union_all([disc(x, y, radius, edges) for x, y in centres])


def square_with(*holes):
    return shapely.Polygon(SQUARE.exterior, holes)


CYLINDER = shapely.box(0, 0, 2.2, 0.41) - disc(0.2, 0.2, 0.05, 320)
ANNULUS = disc(0, 0, 1, 128) - disc(0, 0, 0.4)
L_SHAPE = SQUARE - shapely.box(0.5, 0.5, 1, 1)

DOMAINS = {
    "cylinder": CYLINDER,
    "annulus": ANNULUS,
    "L": L_SHAPE,
    "T": shapely.box(0, 1, 3, 2) | shapely.box(1, 0, 2, 1),
    "slots": SQUARE - shapely.union_all([shapely.box(x, 0.1, x + 1e-7, 1) for x in (0.25, 0.5, 0.75)]),
    "pinholes": SQUARE - disc(0.3, 0.3, 1e-6, 8) - disc(0.3001, 0.3, 1e-5, 8) - disc(0.8, 0.6, 1e-3),
    "touching holes": square_with(
        [(0.5, 0), (0.6, 0.2), (0.4, 0.2)], [(0.5, 0.2), (0.52, 0.25), (0.48, 0.25)], [(1, 1), (0.9, 0.95), (0.95, 0.9)]
    ),
    "touching pieces": shapely.MultiPolygon(
        [SQUARE, shapely.box(1, 1, 2, 2), shapely.Polygon([(1, 0.5), (2, 0), (2, 1)])]
    ),
    "island": (SQUARE - disc(0.5, 0.5, 0.4)) | disc(0.5, 0.5, 0.2),
    "disc pack": disc_pack(40, 0.07),
    "fine outline": SQUARE - disc(0.5, 0.5, 0.01, 1200),
    "thin diagonal": shapely.LineString([(0, 0), (1, 1), (2, 0.5)]).buffer(1e-5, quad_segs=2),
    "far specks": shapely.MultiPolygon([SQUARE, affinity.translate(L_SHAPE, 1e5, 1e5)]),
    "micrometres": affinity.scale(CYLINDER, 1e-6, 1e-6, origin=(0, 0)),
    "map": affinity.translate(affinity.rotate(affinity.scale(CYLINDER, 10, 10), 25), 5e5, 5e6),
}
