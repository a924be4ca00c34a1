"""Names of edges that are kept in a second file, as FEniCS users keep them."""

import re
from pathlib import Path

import numpy as np

from fastvem_kernels.arrays import Indices

from ..errors import MeshError
from .files import extension, plain_name
from .parsing.elements import edge_keys, in_three_dimensions, merged
from .parsing.indices import from_base
from .record import MeshRecord

_FACET_WORDS = re.compile("facets?|boundary|boundaries|lines?|edges?|bcs?|mf|mt|mvc")
_OTHER_WORDS = re.compile("mesh|domains?|cells?|triangles?|quads?|surfaces?|regions?|markers?|tags?|physical")
_NEAR = 1e-3  # of the distance to the next point


def _words(path: Path) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain_name(path).stem).lower()
    name = re.sub(r"(?<!\d)([12])d(?![a-z])", lambda found: " lines " if found[1] == "1" else " mesh ", name)
    return [word for word in re.findall(r"[^\W\d_]+|\d+", name) if not _OTHER_WORDS.fullmatch(word)]


def _apart_from_facets(words: list[str]) -> list[str]:
    return [word for word in words if not _FACET_WORDS.fullmatch(word)]


def facet_files(path: Path) -> list[Path]:
    """The files beside this one whose names differ only by words such as mesh and facets."""
    try:
        others = sorted(other for other in path.parent.iterdir() if extension(other) == extension(path))
    except OSError:
        return []
    own = _words(path)
    return [
        other
        for other, words in zip(others, map(_words, others), strict=True)
        if len(words) > len(own) and _apart_from_facets(words) == _apart_from_facets(own)
    ]


def _same_points(record: MeshRecord, facets: MeshRecord, used: Indices) -> Indices:
    """The mesh's point at each of the facets' `used` points, which may be numbered and rounded in another way."""
    from scipy.spatial import KDTree

    points, others = in_three_dimensions(record.points), in_three_dimensions(facets.points)
    if points.shape == others.shape and np.array_equal(points, others):
        return used
    if not (np.isfinite(points).all() and np.isfinite(others).all()):
        raise MeshError("a point's coordinates are not finite. Check how the mesh was made.")
    corners = np.unique(from_base(record.connectivity, len(points), 0))
    distances, nearest = KDTree(points[corners]).query(others[used], 2)
    if (astray := ~(distances[:, 0] < _NEAR * distances[:, 1])).any():
        x, y, _ = others[used[astray][0]]
        raise MeshError(
            f"its point ({x:.9g}, {y:.9g}) is not at just one vertex of the mesh. Write both files from the same mesh."
        )
    return np.asarray(corners[nearest[:, 0]])


def require_edges(record: MeshRecord, facets: MeshRecord) -> None:
    """For facets without points of their own, this is the only sign that they belong to the mesh."""
    count = len(record.points)
    keys = edge_keys(record)
    for name, pairs in facets.boundaries.items():
        if not np.isin(pairs.min(axis=1) * count + pairs.max(axis=1), keys).all():
            raise MeshError(f"its group {name!r} is not made of this mesh's edges. Write both files from one mesh.")


def add_boundaries(record: MeshRecord, facets: MeshRecord) -> None:
    if not facets.boundaries:
        raise MeshError("it has no tagged edges. Write it with line cells, and an integer array of their markers.")
    pairs = from_base(np.concatenate(list(facets.boundaries.values())), len(facets.points), 0)
    same, used = np.zeros(len(facets.points), np.int64), np.unique(pairs)
    same[used] = _same_points(record, facets, used)
    added = [(name, same[edges]) for name, edges in facets.boundaries.items()]
    record.boundaries = merged([*record.boundaries.items(), *added])
    record.warnings += [warning for warning in facets.warnings if warning not in record.warnings]
