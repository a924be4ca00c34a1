"""Random outlines, each kind hard to mesh in its own way. All lie in the unit square and reach its left and right."""

import numpy as np
import shapely
from scipy.interpolate import CubicSpline
from shapely import affinity

from domains import SQUARE, disc


def chain_of_discs(rng, gap):
    """Each disc is `gap()` radii from the last, and well away from the others."""
    centres, radii = [np.array([0.5, 0.5])], [rng.uniform(0.04, 0.12)]
    for _ in range(12):
        radius, angle, host = rng.uniform(0.02, 0.12), rng.uniform(0, 2 * np.pi), rng.integers(len(radii))
        centre = centres[host] + (radii[host] + radius * (1 + gap())) * np.array([np.cos(angle), np.sin(angle)])
        clearances = np.delete(np.hypot(*(centre - centres).T) - radii - radius, host)
        if clearances.min(initial=1) > 1e-3 and abs(centre - 0.5).max() + radius < 0.49:
            centres.append(centre)
            radii.append(radius)
    return np.array(centres), np.array(radii)


def less(solids):
    return SQUARE - shapely.union_all(list(solids))


def tiny_gaps(rng):
    centres, radii = chain_of_discs(rng, lambda: 10 ** rng.uniform(-6, -1))
    return less(disc(*centre, radius) for centre, radius in zip(centres, radii, strict=True))


def touching(rng):
    centres, radii = chain_of_discs(rng, lambda: rng.choice([0, 0, -1e-5, -1e-3, -1e-2]))
    return less(disc(*centre, radius) for centre, radius in zip(centres, radii, strict=True))


def overlapping(rng):
    return less(disc(*rng.random(2), rng.uniform(0.03, 0.14), rng.choice([32, 64, 128])) for _ in range(14))


def placed(rng, shape):
    return affinity.translate(affinity.rotate(shape, rng.uniform(0, 360), (0, 0)), *rng.uniform(0.1, 0.9, 2))


def wedge(rng):
    length = rng.uniform(0.1, 0.4)
    return placed(rng, shapely.Polygon([(0, 0), (length, 0), (length, length * 10 ** rng.uniform(-3, 0))]))


def wedges(rng):
    """Sharp solids, and sharp pockets of fluid in a block."""
    block = shapely.box(0.2, 0, 0.8, 0.5)
    return less([block - wedge(rng) - wedge(rng), wedge(rng), wedge(rng)])


def slits(rng):
    return less(placed(rng, shapely.box(0, 0, rng.uniform(0.1, 0.5), 10 ** rng.uniform(-8, -2))) for _ in range(4))


def ellipses(rng):
    return less(
        placed(rng, affinity.scale(disc(0, 0, rng.uniform(0.05, 0.2), 128), 1, 10 ** rng.uniform(-1.3, 0)))
        for _ in range(4)
    )


def blob(rng):
    radii = rng.uniform(0.06, 0.2, 7)
    angles = np.linspace(0, 2 * np.pi, rng.integers(60, 300), endpoint=False)
    radius = CubicSpline(np.linspace(0, 2 * np.pi, 8), np.append(radii, radii[0]), bc_type="periodic")(angles)
    return placed(rng, shapely.Polygon(np.column_stack((radius * np.cos(angles), radius * np.sin(angles)))))


def splines(rng):
    return less(blob(rng) for _ in range(3))


def channels(rng):
    """A long thin channel, which bends smoothly or at its few vertices."""
    x = np.linspace(-0.1, 1.1, rng.choice([5, 200]))
    y = CubicSpline(np.linspace(-0.1, 1.1, 5), rng.uniform(0.35, 0.65, 5))(x)
    return SQUARE & shapely.LineString(np.column_stack((x, y))).buffer(10 ** rng.uniform(-3.5, -1.5))


def rounded(rng):
    return less(
        placed(rng, shapely.box(0, 0, *rng.uniform(0.01, 0.25, 2)).buffer(10 ** rng.uniform(-3, -1.3)))
        for _ in range(4)
    )


def regions_for(rng, domain):
    """Regions that cross walls, follow them, touch them and each other, and overlap."""
    level, radius, x = rng.uniform(0.2, 0.8), rng.uniform(0.05, 0.3), rng.uniform(0.2, 0.8)
    regions = {
        "below": shapely.box(-1, -1, 2, level),
        "above": domain & shapely.box(0, level, 1, 1),
        "drop": disc(x, level + radius, radius, 128),
        "resting": disc(rng.uniform(0.2, 0.8), radius, radius, 128),
        "blob": blob(rng),
    }
    return {name: each for name, each in regions.items() if (each & domain).area > 1e-6}


OUTLINES = [tiny_gaps, touching, overlapping, wedges, slits, ellipses, splines, channels, rounded]
