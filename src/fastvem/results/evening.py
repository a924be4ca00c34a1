"""Evening out the triangles of a file.

VTK's streamlines find a place only if it is in the bounding box of a cell at the nearest point, and else they stop.
So triangles must share their points, and be nearly equilateral.
"""

from typing import Any

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..mesh.topology import edge_keys

_CENTRINGS, _SHARPENINGS = 6, 2
_SLACK = 1e-3  # radians: four points on one circle must not flip back and forth


def _turn(sides: Indices, by: int) -> Indices:
    """Side 3 t + i runs from corner i of triangle t. This gives the side `by` further round that triangle."""
    return sides - sides % 3 + (sides + by) % 3


def _twins(triangles: Indices, n_points: int) -> Indices:
    keys = edge_keys(np.column_stack((triangles.ravel(), triangles[:, (1, 2, 0)].ravel())), n_points)
    order = np.argsort(keys)
    pairs = np.flatnonzero(np.diff(keys[order]) == 0)
    twins = np.full(len(keys), -1)
    twins[order[pairs]], twins[order[pairs + 1]] = order[pairs + 1], order[pairs]
    return twins


def _flip(places: Any, corners: Indices, twins: Indices) -> None:
    """Lawson's flips, in place, until no side is faced by two angles of more than π in all."""
    sides = np.flatnonzero(twins > np.arange(len(twins)))
    moved, claims = np.arange(len(twins)), np.empty(len(corners) // 3, np.int64)
    while len(sides):
        ours = np.array((sides, twins[sides]))
        (a, b), (c, d) = places[corners[ours]], places[corners[_turn(ours, 2)]]
        facing = np.abs(np.angle((b - c) / (a - c))) + np.abs(np.angle((a - d) / (b - d)))
        wanted = ours[:, facing > np.pi + _SLACK]
        # A triangle takes part in one flip of a round. A shuffled order keeps long queues from forming.
        tickets = np.random.default_rng(0).permutation(wanted.shape[1])
        claims[wanted // 3] = -1
        np.maximum.at(claims, wanted.ravel() // 3, np.tile(tickets, 2))
        diagonals = wanted[:, (claims[wanted // 3] == tickets).all(axis=0)]

        # (a, b, c) and (b, a, d) become (a, d, c) and (b, c, d), which hands a side of each to the other.
        seconds = _turn(diagonals, 1)
        corners[seconds] = corners[_turn(diagonals, 2)][::-1]
        moved[seconds] = diagonals[::-1]
        outer = np.concatenate((seconds, _turn(diagonals, 2))).ravel()
        here, there = moved[outer], np.where(twins[outer] < 0, -1, moved[twins[outer]])
        twins[here], twins[there[there >= 0]] = there, here[there >= 0]
        twins[seconds], moved[seconds] = seconds[::-1], seconds

        sides = np.concatenate((wanted[0], here))
        sides = np.unique(np.minimum(sides, twins[sides]))
        sides = sides[sides >= 0]


def flipped(points: Floats, triangles: Indices) -> Indices:
    """The Delaunay triangles of the same outline."""
    corners = triangles.flatten()
    _flip(points @ (1, 1j), corners, _twins(triangles, len(points)))
    return corners.reshape(-1, 3)


def _areas(vertices: Any) -> Floats:
    a, b, c = vertices.T
    return np.asarray(((b - a).conj() * (c - a)).imag / 2)


def _sums(triangles: Indices, values: Any) -> Any:
    """At each point, of complex values (triangles, 3)."""
    return np.bincount(triangles.ravel(), values.real.ravel()) + 1j * np.bincount(
        triangles.ravel(), values.imag.ravel()
    )


def _centring(places: Any, triangles: Indices) -> Any:
    """Each point's step to the centroid of its triangles."""
    vertices = places[triangles]
    areas = np.repeat(_areas(vertices)[:, None], 3, axis=1)
    return _sums(triangles, areas * (vertices.mean(axis=1, keepdims=True) - vertices)) / _sums(triangles, areas).real


def _sharpening(places: Any, triangles: Indices) -> Any:
    """Steps that move an obtuse corner away from the side that it faces, and shorten that side."""
    vertices = places[triangles]
    after, before = np.roll(vertices, -1, axis=1), np.roll(vertices, 1, axis=1)
    half_side, outward = (after - before) / 2, vertices - (after + before) / 2
    share = np.clip(np.abs(half_side) / np.abs(outward) - 1, 0, 1) / 3  # positive inside the circle on that side
    inward = share * half_side
    return _sums(triangles, share * outward + np.roll(inward, -1, axis=1) - np.roll(inward, 1, axis=1))


def evened(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """As many points and counter-clockwise triangles, with the same outline."""
    places, corners, twins = points @ (1, 1j), triangles.flatten(), _twins(triangles, len(points))
    is_free = np.ones(len(points), bool)
    is_free[corners[twins < 0]] = False
    _flip(places, corners, twins)
    triangles = corners.reshape(-1, 3)  # a view, which follows the flips
    for rule in [_centring] * _CENTRINGS + [_sharpening] * _SHARPENINGS:
        steps = is_free * rule(places, triangles)
        while steps[overturned := triangles[_areas((places + steps)[triangles]) <= 0]].any():
            steps[overturned] = 0
        places = places + steps
        _flip(places, corners, twins)
    return np.column_stack((places.real, places.imag)), triangles
