"""Fluent lists faces, each with the cells on its two sides. The cells follow from them."""

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.elements import POLYGON, PRISM, Elements
from fastvem.io.parsing.layer import Layer
from fastvem.io.parsing.ragged import Ragged
from fastvem.io.parsing.text import CUT_SHORT
from fastvem_kernels.arrays import Floats, Indices, starts_of

from .sections import Section

_MIXED, _POLYGONAL = 0, 5


def _starts(values: Indices, count: int) -> Indices:
    """Of `count` records that are each a size, as many nodes and two cells."""
    width = len(values) // count
    if (values[::width] == width - 3).all():
        return np.arange(count) * width
    # Each round doubles both the starts that are known and the length of a jump.
    jumps = np.append(np.arange(len(values)) + values.clip(0) + 3, len(values)).clip(max=len(values))
    starts = np.zeros(1, np.int64)
    while len(starts) < count:
        starts, jumps = np.r_[starts, jumps[starts]], jumps[jumps]
    return starts[:count].clip(max=len(values) - 1)


def faces_in(section: Section, count: int, shape: int) -> tuple[Ragged, Indices]:
    """The nodes of each face, and the numbers of its two cells, with 0 for none."""
    values = section.integers()
    if 0 < 4 * count <= len(values):
        if shape in (_MIXED, _POLYGONAL):
            firsts = _starts(values, count) + 1
            sizes = values[firsts - 1]
        else:
            firsts, sizes = np.arange(count) * (len(values) // count), np.full(count, shape)
        ends = firsts + sizes
        if sizes.min() >= 2 and ends.max() + 2 == len(values) == (sizes + 2 + firsts[0]).sum():
            return Ragged.cut(values, firsts, sizes), values[ends[:, None] + np.arange(2)]
    raise section.error(f"{len(values)} numbers do not make {count} faces, each with its two cells. {CUT_SHORT}")


def _open_cell(number: int) -> MeshError:
    return MeshError(
        f"the faces of cell {number} (hexadecimal {number:x}) do not make one ring. Export the mesh again."
    )


def _rings(edges: Indices, owners: Indices, numbers: Indices) -> Ragged:
    """Each cell's corners from its lowest on. Programs differ on a face's direction, so that is not used."""
    sizes = np.bincount(owners, minlength=len(numbers))
    if sizes.min() < 3:
        raise _open_cell(numbers[sizes.argmin()])
    ends, offsets = edges.ravel(), starts_of(sizes)
    keys = owners.repeat(2) * (ends.max() + 1) + ends
    meeting = np.argsort(keys).reshape(-1, 2)
    first, second = keys[meeting].T
    if (loose := (first != second) | (first == np.roll(first, 1))).any():
        raise _open_cell(numbers[owners[meeting[loose.argmax(), 0] // 2]])
    mate, corners = np.empty_like(ends), np.empty(len(edges), np.int64)
    mate[meeting] = meeting[:, ::-1]
    cells, start = np.arange(len(numbers)), meeting[offsets[:-1], 0]
    at = start
    for step in range(sizes.max()):
        corners[offsets[cells] + step] = ends[at]
        at, goes_on = mate[at ^ 1], sizes[cells] > step + 1
        cells, at = cells[goes_on], at[goes_on]
        if (early := at == start[cells]).any():
            raise _open_cell(numbers[cells[early.argmax()]])
    return Ragged(corners, offsets)


def _counterclockwise(rings: Ragged, points: Floats) -> Ragged:
    first, sizes = rings.offsets[:-1].repeat(rings.sizes), rings.sizes.repeat(rings.sizes)
    x, y = (points[rings.values, axis] - points[rings.values[first], axis] for axis in (0, 1))
    # Each ring starts at the origin, so the next ring's start closes it.
    areas = np.add.reduceat(x * np.roll(y, -1) - y * np.roll(x, -1), rings.offsets[:-1])
    places = np.arange(len(first))
    places = np.where((areas < 0).repeat(rings.sizes), first + (first - places) % sizes, places)
    return rings.with_values(rings.values[places])


def cells_of(points: Floats, faces: Ragged, sides: Indices, numbers: Indices) -> Elements:
    """Polygons, or prisms in 3D. `sides` has each face's two places in `numbers`, with −1 for none."""
    bounding, owners = faces.take(np.nonzero(sides >= 0)[0]), sides[sides >= 0]
    if (faces.sizes == 2).all():
        rings = _rings(bounding.values.reshape(-1, 2), owners, numbers)
        return Elements.alike(_counterclockwise(rings, points), POLYGON)
    return Elements.alike(Layer(points, faces.values).prisms(bounding, owners, len(numbers)), PRISM)
