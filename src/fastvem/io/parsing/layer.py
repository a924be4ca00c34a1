"""A volume mesh that is one cell thick, as OpenFOAM's users make for plane flows, stands for its base."""

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Floats, Indices, Mask, starts_of

from .ragged import Ragged

_TOLERANCE = 1e-4  # of the layer's thickness, and of a cell's width
_HEXAHEDRON = np.array([[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [3, 2, 6, 7], [0, 3, 7, 4], [1, 2, 6, 5]])


def volume_error(what: str) -> MeshError:
    return MeshError(
        f"it has volume cells ({what}), but fastvem solves in 2D. Mesh a flat surface instead, "
        "or extrude one along x, y or z into one layer of first-order cells."
    )


class Layer:
    """The two planes in which all corners of the volume cells lie."""

    def __init__(self, points: Floats, corners: Indices) -> None:
        for axis in (2, 1, 0) if points.shape[1] == 3 else ():
            heights, used = points[:, axis], points[corners, axis]
            self.is_low, self.is_high = (
                abs(heights - end) < _TOLERANCE * np.ptp(used) for end in (used.min(), used.max())
            )
            if (self.is_low | self.is_high)[corners].all():
                self._flat = np.delete(points, axis, axis=1)
                return
        raise volume_error("they are not one layer between two planes")

    @staticmethod
    def _count(chosen: Mask, lists: Ragged) -> Indices:
        return np.diff(starts_of(chosen[lists.values].astype(np.int64))[lists.offsets])

    def _only(self, chosen: Mask, lists: Ragged) -> Ragged:
        return Ragged(lists.values[chosen[lists.values]], starts_of(self._count(chosen, lists)))

    def low_corners(self, lists: Ragged) -> Ragged:
        return self._only(self.is_low, lists)

    def lies_flat(self, lists: Ragged) -> Mask:
        """Whether each lies in one of the two planes."""
        return np.equal(np.maximum(self._count(self.is_low, lists), self._count(self.is_high, lists)), lists.sizes)

    def _places(self, lists: Ragged) -> tuple[Floats, Floats]:
        """The centre of each list of corners, and their mean distance from it."""
        corners, sizes = self._flat[lists.values], lists.sizes
        centres = np.add.reduceat(corners, lists.offsets[:-1]) / sizes[:, None]
        distances = np.hypot(*(corners - centres.repeat(sizes, axis=0)).T)
        return centres, np.add.reduceat(distances, lists.offsets[:-1]) / sizes

    def bases(self, prisms: Ragged) -> Ragged:
        """The low face of each prism, given as two rings of corners. A hexahedron may lie on any of its faces."""
        sides, first = prisms.sizes // 2, prisms.offsets[:-1]
        bases = Ragged.cut(prisms.values, first + sides * self.is_high[prisms.values[first]], sides)
        faces = prisms.values[first[sides == 4, None, None] + _HEXAHEDRON]
        lowest = self.is_low[faces].sum(axis=2).argmax(axis=1)
        bases.values[np.repeat(sides == 4, sides)] = faces[np.arange(len(faces)), lowest].ravel()
        tops = self._only(self.is_high, prisms)
        if not self.is_low[bases.values].all() or (tops.sizes != sides).any():
            raise volume_error("they are no prisms that stand on one plane")
        (centres, radii), (top_centres, top_radii) = self._places(bases), self._places(tops)
        if (np.hypot(*(top_centres - centres).T) + abs(top_radii - radii) > _TOLERANCE * radii).any():
            raise volume_error("its front is not the same as its back")
        return bases

    def under(self, faces: Ragged, bases: Ragged) -> Indices:
        """The base that each face in the front or the back lies over."""
        from scipy.spatial import KDTree

        centres = self._places(bases)[0]
        wanted = self._places(faces)[0]
        if not (np.isfinite(centres).all() and np.isfinite(wanted).all()):
            raise MeshError("a point's coordinates are not finite. Check how the mesh was made.")
        return np.asarray(KDTree(centres).query(wanted)[1].clip(max=len(bases) - 1))

    def prisms(self, faces: Ragged, owners: Indices, count: int) -> Ragged:
        """Two rings of corners for each of `count` polyhedra, from their faces."""
        rings = []
        for plane in (self.is_low, self.is_high):
            chosen = np.flatnonzero(self._count(plane, faces) == faces.sizes)
            chosen = chosen[np.argsort(owners[chosen], kind="stable")]
            if not np.array_equal(owners[chosen], np.arange(count)):
                raise volume_error("polyhedra without just one face in the front and one in the back")
            rings.append(chosen)
        if (faces.sizes[rings[0]] != faces.sizes[rings[1]]).any():
            raise volume_error("its front is not the same as its back")
        both = faces.take(np.column_stack(rings).ravel())
        return Ragged(both.values, both.offsets[::2])
