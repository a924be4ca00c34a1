"""Fluent's meshes."""

import numpy as np

from samples.shape import NAMED, POINTS, Sample, point_lines

HEAD = (
    '(0 "a mesh :-) of (three cells")\n(0 no quotes (here))\n(2 2)\n(10 (0 1 6 0 2))\n(12 (0 1 3 0))\n(13 (0 1 8 0))\n'
)
TAIL = "(45 (16 fluid fluid)())\n(45 (3 interior default-interior)())\n(39 (26 velocity-inlet entrée 1)(\n(a . 1)))\n"
BOUNDARIES = NAMED | {"11": [[2, 3], [4, 3], [4, 5]]}
# By header. The face from 5 to 4 runs against the others.
FACES = {
    "3 1 2 2 2": [[1, 5, 2, 1], [2, 5, 1, 3]],
    "1a 3 3 a 0": [[2, 6, 1, 2, 0]],
    "b 6 8 3 5": [[2, 3, 4, 3, 0], [2, 5, 4, 3, 0], [2, 5, 6, 2, 0]],
    "2 4 5 3 2": [[1, 2, 1, 0], [2, 3, 3, 0]],
}


def section(index, header, rows):
    lines = "".join(" ".join(f"{value:x}" if index != 10 else str(value) for value in row) + "\n" for row in rows)
    return f"({index} ({header})(\n{lines}))\n"


def binary_section(index, header, rows, dtype="<i4"):
    body = np.concatenate(rows).astype(dtype).tobytes()
    return f"({index} ({header})\n(".encode() + body + f")\nEnd of Binary Section   {index})\n".encode()


SAMPLES = {
    "fluent.msh": Sample(
        f"{HEAD}(10 (1 1 6 1 2)\n(\n{point_lines('{x} {y}')}))\n"
        + "".join(section(13, *zone) for zone in FACES.items())
        + f"(12 (10 1 3 1 0)(\n1 1 3\n))\n{TAIL}",
        boundaries=BOUNDARIES,
        regions={"fluid": [0, 1, 2]},
    ),
    "fluent.cas": Sample(
        HEAD.encode()
        + b'(37 (\n(title "a \\" and a (")\n(flags (\n#f #\\( #t))))\n(12 (10 1 3 1 7))\n'
        + b"".join(binary_section(2013 + 1000 * (i % 2), *zone) for i, zone in enumerate(FACES.items()))
        + binary_section(3010, "5 3 6 1 2", POINTS[2:], "<f8")
        + binary_section(2010, "6 1 2 1 2", POINTS[:2], "<f4")
        + binary_section(2040, "10 1 3 1", [[ord("("), ord('"'), 10]])
        + TAIL.encode(),
        boundaries=BOUNDARIES,
        regions={"fluid": [0, 1, 2]},
    ),
}
