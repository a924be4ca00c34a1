"""The mesh of every sample.

5 --- 4 --- 3     The inlet is the left side, and the bottom two edges are a second boundary.
| 1 / |  2  |     Formats without quadrilaterals cut the right cell in two.
| / 0 |     |
0 --- 1 --- 2
"""

from dataclasses import dataclass, field

import numpy as np

POINTS = [[0, 0], [1.25, 0], [2.5, 0], [2.5, 0.5], [1.25, 0.5], [0, 0.5]]
CELLS = [[0, 1, 4], [0, 4, 5], [1, 2, 3, 4]]
TRIANGLES = [[0, 1, 4], [0, 4, 5], [1, 2, 3], [1, 3, 4]]
INLET, BOTTOM = [[5, 0]], [[0, 1], [1, 2]]
NAMED, NUMBERED = {"entrée": INLET, "2": BOTTOM}, {"1": INLET, "2": BOTTOM}


@dataclass
class Sample:
    data: str | bytes
    cells: list = field(default_factory=lambda: CELLS)
    boundaries: dict = field(default_factory=dict)
    regions: dict = field(default_factory=dict)
    companions: dict = field(default_factory=dict)  # by extension

    @property
    def bytes(self):
        return encoded(self.data)

    def save(self, path, data=None):
        for extension, companion in self.companions.items():
            path.with_suffix(extension).write_text(companion)
        path.write_bytes(self.bytes if data is None else encoded(data))
        return path

    def check(self, record):
        assert record.points[:, :2].tolist() == POINTS
        assert not record.points[:, 2:].any()
        assert (record.points.dtype, record.connectivity.dtype) == (np.float64, np.int64)
        assert cells_in(record) == self.cells
        assert (listed(record.boundaries), listed(record.regions)) == (self.boundaries, self.regions)
        assert record.warnings == []


def encoded(data):
    return data.encode() if isinstance(data, str) else data


def cells_in(record):
    return [cell.tolist() for cell in np.split(record.connectivity, record.offsets[1:-1])]


def listed(groups):
    return {name: members.tolist() for name, members in groups.items()}


def point_lines(form, first=1):
    return "".join(form.format(i=i, x=float(x), y=float(y)) + "\n" for i, (x, y) in enumerate(POINTS, first))


XYZ = point_lines("{x} {y} 0")
POINTS_3D = np.pad(POINTS, ((0, 0), (0, 1)))
COUNTED = "3 0 1 4\n3 0 4 5\n4 1 2 3 4\n"
HALVES = {"7": [0, 1], "8": [2, 3]}
