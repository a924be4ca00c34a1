"""A mesh in the file of a saved flow. It comes back with the same numbers, which the flow's arrays rely on."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastvem_kernels.arrays import CURVE_DEGREE, Indices, starts_of

from ..io.archive import Archive, damaged
from ..io.parsing.ragged import joined
from ..io.record import Curves, MeshRecord
from .drawn import Drawn
from .parts import MeshParts
from .repair import draft_of, repair

_ANY = 2**62


def stored_mesh(parts: MeshParts) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Its part of the header, and its arrays."""
    record = parts.record()
    header = {
        "boundaries": [(name, len(edges)) for name, edges in record.boundaries.items()],
        "regions": [(name, len(cells)) for name, cells in record.regions.items()],
        "warnings": parts.warnings,
        "tidied": parts.tidied,
    }
    return header, {
        "points": record.points,
        "connectivity": record.connectivity,
        "offsets": record.offsets,
        "triangles": parts.cells.triangles,
        "boundaries": joined([edges.ravel() for edges in record.boundaries.values()]).reshape(-1, 2),
        "regions": joined(list(record.regions.values())),
        "curves": record.curves.pairs,
        "bulges": record.curves.bulges,
        "point_ids": parts.point_ids,
        "cell_ids": parts.cell_ids,
        "drawn_start": parts.drawn.start,
        "drawn_step": parts.drawn.step,
        "drawn_bulges": parts.drawn.bulges,
    }


def restored_mesh(archive: Archive) -> MeshParts:
    header, points = archive.header["mesh"], archive.floats("points", None, 2)

    def groups(key: str, *width: int, below: int) -> dict[str, Indices]:
        starts = starts_of(np.array([count for _, count in header[key]], np.int64))
        members = archive.indices(key, starts[-1], *width, below=below)
        return {str(name): members[starts[i] : starts[i + 1]] for i, (name, _) in enumerate(header[key])}

    connectivity = archive.indices("connectivity", None, below=len(points))
    offsets = archive.indices("offsets", None, below=len(connectivity) + 1)
    pairs, cells = archive.indices("curves", None, 2, below=len(points)), len(offsets) - 1
    record = MeshRecord(points, connectivity, offsets, groups("boundaries", 2, below=len(points)))
    record.regions = groups("regions", below=cells)
    record.curves = Curves(pairs, archive.floats("bulges", len(pairs), 2, CURVE_DEGREE + 1))
    parts = repair(draft_of(record), conforming=True)
    if len(parts.cells.points) != len(points) or not np.array_equal(parts.cells.connectivity, connectivity):
        raise damaged("its cells are not as fastvem makes them")
    # Materials are sampled on these, however a later release would cut the cells.
    corners = np.diff(offsets).repeat(np.diff(offsets) - 2)[:, None]
    parts.cells.triangles[:] = archive.indices("triangles", len(corners), 3, below=corners)
    start = archive.floats("drawn_start", None, 2)
    step, bulges = (
        archive.floats("drawn_step", *start.shape),
        archive.floats("drawn_bulges", *start.shape, CURVE_DEGREE + 1),
    )
    return replace(
        parts,
        point_ids=archive.indices("point_ids", len(points), below=_ANY, least=-1),
        cell_ids=archive.indices("cell_ids", cells, below=_ANY, least=-1),
        warnings=list(map(str, header["warnings"])),
        tidied=list(map(str, header["tidied"])),
        drawn=Drawn(start, step, bulges),
    )
