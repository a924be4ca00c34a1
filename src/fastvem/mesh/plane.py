"""From the coordinates that a user or a file gives to finite points in the plane."""

import numpy as np

from fastvem_kernels.arrays import Floats, Indices

from ..errors import MeshError

# Fourth powers of lengths must neither overflow nor underflow.
LARGEST_LENGTH, SMALLEST_LENGTH = 1e50, 1e-50
_FLAT = 1e-6  # of the mesh's width


def in_plane(points: Floats, used: Indices) -> tuple[Floats, list[str]]:
    """(n, 2) points, and a warning if they were not given in the xy plane. Only the `used` points must be flat."""
    if not -LARGEST_LENGTH < points.min() <= points.max() < LARGEST_LENGTH:
        point = np.flatnonzero(~(np.abs(points) < LARGEST_LENGTH).all(axis=1))[0]
        raise MeshError(
            f"point {point} is {tuple(points[point].tolist())}, but coordinates must be finite and below "
            f"{LARGEST_LENGTH:g}, never NaN. Check how the mesh was made."
        )
    if points.shape[1] == 2:
        return points, []
    corners = points[np.bincount(used, minlength=len(points)) > 0]
    extent = np.ptp(corners, axis=0)
    normal = 2 - int(np.argmin(extent[::-1]))
    if extent[normal] > _FLAT * np.median(extent) + 4 * np.spacing(np.abs(corners[:, normal]).max()):
        raise MeshError(
            "the mesh is not flat in the xy, xz or yz plane: it spans {:.3g} in x, {:.3g} in y and {:.3g} in z. "
            "fastvem solves plane flows; turn or project the surface so that z is constant.".format(*extent)
        )
    first, second = np.delete(["x", "y", "z"], normal)
    warning = f"the mesh lies in the {first}{second} plane. Its {first} and {second} are used as x and y."
    return np.ascontiguousarray(np.delete(points, normal, axis=1)), [warning] if normal != 2 else []
