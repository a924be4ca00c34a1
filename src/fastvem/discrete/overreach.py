"""The rule of a curved cell reaches beyond the curve, where a field that jumps there has the neighbour's values."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices, Mask

from ..mesh.topology import Topology
from .shapes import Shape

_GAP = 0.2  # A jump leaves this share of a cell's range without a value.
_FOREIGN = 20  # A neighbour's value misses the fit by so many times more than any of the cell's own,
_SLIGHT = 0.02  # and by this share of the range.
_MOST_DEGREE = 4


def _is_within(topology: Topology, ids: Indices, shape: Shape, count: int, points: Floats) -> Mask:
    """(cells, points): those of the triangles that lie beyond no curve."""
    corners = topology.cells.offsets[ids, None] + np.arange(shape.corners)
    curves = corners[topology.cells.curve_of[corners] >= 0].reshape(len(ids), -1)
    inside, is_within = Shape(shape.corners).points(count), np.zeros(points.shape[1:], bool)
    is_within[:, :inside] = True
    for half_edges in curves.T:
        fractions, distances = topology.project(half_edges, points[:2, :, :inside])
        chords = np.subtract(*topology.cells.points[topology.vertices_of(half_edges).T])
        is_beside = (fractions > 0) & (fractions < 1) & (distances < np.hypot(*chords.T)[:, None] / 2)
        is_within[:, :inside] &= ~(is_beside & (distances > 0))
    return is_within


def _off_plane(points: Floats, values: Floats) -> Floats:
    """(cells,): by how much the values miss the plane that fits them best."""
    (x, y), values = points[:2] - points[:2].mean(axis=2, keepdims=True), values - values.mean(axis=1, keepdims=True)

    def without(direction: Floats, of: Floats) -> Floats:
        return np.asarray(
            of
            - direction * (np.einsum("cp,cp->c", direction, of) / np.einsum("cp,cp->c", direction, direction))[:, None]
        )

    return np.asarray(np.abs(without(without(x, y), without(x, values))).max(axis=1))


def _continued(points: Floats, values: Floats, is_within: Mask, degree: int) -> Floats:
    """The polynomial that fits each cell's values within best. It is exact for a constant."""
    x, y = (points[:2] - points[:2].mean(axis=2, keepdims=True)) / np.ptp(points[:2], axis=2, keepdims=True)
    powers = np.stack([x ** (d - j) * y**j for d in range(degree + 1) for j in range(d + 1)], axis=-1)
    first = np.take_along_axis(values, is_within.argmax(axis=1)[:, None], axis=1)
    inverse = np.linalg.pinv(powers * is_within[..., None], 1e-10)
    return np.asarray(first + (powers @ (inverse @ ((values - first) * is_within)[..., None]))[..., 0])


def own_values(
    topology: Topology, ids: Indices, points: Floats, count: int, values: Floats, gap: float = _GAP
) -> Floats:
    """A field's `values` (..., cells, points) at `quadrature_points`, with the cell's own continued across a jump.

    To save time, only cells whose values have a `gap`, and lie off any plane by half of that, are searched.
    """
    offsets = topology.cells.offsets
    corners = int(offsets[ids[0] + 1] - offsets[ids[0]])
    if not (curved := (points.shape[2] - Shape(corners).points(count)) // Shape(2, 1).points(count)):
        return values
    fields = values.reshape(-1, *points.shape[1:]).copy()
    for field in fields:
        ordered = np.sort(field, axis=1)
        ranges = ordered[:, -1:] - ordered[:, :1]
        at = np.flatnonzero(np.diff(ordered).max(axis=1) > gap * ranges[:, 0])
        if len(at := at[_off_plane(points[:, at], field[at]) > gap / 2 * ranges[at, 0]]):
            is_within = _is_within(topology, ids[at], Shape(corners, curved), count, points[:, at])
            fitted = _continued(points[:, at], field[at], is_within, min(count - 1, _MOST_DEGREE))
            misses = np.abs(fitted - field[at]) / ranges[at]
            allowed = np.maximum(_FOREIGN * (misses * is_within).max(axis=1, keepdims=True), _SLIGHT)
            has_foreign = (misses > allowed).any(axis=1, keepdims=True)
            field[at] = np.where(has_foreign & ~is_within, fitted, field[at])
    return fields.reshape(values.shape)
