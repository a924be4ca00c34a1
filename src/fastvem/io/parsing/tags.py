"""Which of a file's cell and point arrays are markers, and the names that they give."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Indices

from .elements import Group, by_dimension_and_tag, left_out, numbered_groups
from .indices import as_indices, is_whole

Names: TypeAlias = Mapping[tuple[int, int], str]  # by dimension and tag

_FEW_CHANGES = 20
GMSH_IN_VTK = "CellEntityIds"
_PHYSICAL = ("gmsh:physical", GMSH_IN_VTK, "netgen:index")
TAG_ARRAYS = (*_PHYSICAL, "medit:ref", "su2:tag", "nastran:ref", "avsucd:material", "ugrid:ref", "tetgen:ref")
# Other arrays are judged by the words of their names.
_MARKER = re.compile(
    r"(^| )((cell|face|facet|edge|mesh)?(label|tag|marker|region|zone|entity|entitie)|mat|material|subdomain|domain|"
    r"boundary|boundarie|bc|patch|group|physical|attribute|ref|name to read|inlet|outlet|wall)s?"
    r"( ?(id|index|number)s?)?$"
)
_NO_MARKER = re.compile(
    r"^(vtk|fastvem)|ghost|partition|geometrical|dim tags|global|original|pedigree|manifold|level|"
    r"(^| )(rank|proc|process|processor|owner|type|order|degree|count)( |$)|"
    r"(^| )(iter|iteration|step|error|distance|n|num|neighbou?r|valence|converged|age)s?( |$)|"
    r"^(cell|element|elem|node|point|vertex)? ?(id|index|number)s?$"
)


def group_name(dimension: int, tag: int, in_volume: bool = False) -> str:
    """Each dimension has its own numbers, but points, curves and a layer's side faces may all name edges."""
    return f"{('point', 'curve')[dimension]} {tag}" if dimension <= in_volume else str(tag)


def physical_groups(tagged: Iterable[tuple[int, int, Indices]], names: Names) -> Iterator[Group]:
    """Groups from (dimension, tag, elements), as Gmsh means them: 0 is no group, and a sign is only an orientation."""
    given = {(dimension, name) for (dimension, _), name in names.items()}
    tagged = list(tagged)
    in_volume = any(dimension == 3 for dimension, _, _ in tagged)
    for dimension, tag, members in tagged:
        if name := names.get((dimension, tag)) or names.get((dimension, abs(tag))):
            yield name, members
        elif tag:
            if (dimension, name := group_name(dimension, abs(tag), in_volume)) in given:
                raise MeshError(f"one group is named {name!r}, and another has the number {name}. Rename the first.")
            yield name, members


def names_in(field_data: Mapping[str, Any]) -> Names:
    """meshio keeps a group's name as name: (tag, dimension)."""
    pairs = {
        name: np.ravel(value) for name, value in field_data.items() if isinstance(value, np.ndarray | list | tuple)
    }
    return {(int(p[1]), int(p[0])): name for name, p in pairs.items() if len(p) == 2 and p.dtype.kind in "iu"}


def tag_groups(arrays: Mapping[str, Any], dimensions: Indices, names: Names) -> list[Group]:
    """The groups of the first tag array among these cell arrays."""
    key = next((key for key in TAG_ARRAYS if key in arrays), None)
    if key is None:
        return []
    tags = as_indices(arrays[key], f"the tags in {key!r}").ravel()
    if len(tags) != len(dimensions):
        raise MeshError(f"{key!r} has {len(tags)} tags for {len(dimensions)} elements.")
    if key not in _PHYSICAL:
        groups = numbered_groups(tags, dimensions)
        return [(group_name(int(dimensions[members[0]]), int(tag)), members) for tag, members in groups]
    if key == GMSH_IN_VTK:
        # Here -1 is either no group or group 1 reversed, so it cannot join "1".
        tags, names = tags * (tags != -1).any(), {(1, -1): "-1", (2, -1): "-1"}
    return list(physical_groups(by_dimension_and_tag(tags, dimensions), names))


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def may_mark(name: str, is_integer: bool) -> bool:
    """Whether an array is worth loading for `marker_groups`."""
    words = _words(name)
    return name in TAG_ARRAYS or (not _NO_MARKER.search(words) and (is_integer or bool(_MARKER.search(words))))


def _candidates(arrays: Mapping[str, Any], count: int | None) -> Iterator[tuple[str, Indices, bool]]:
    """The arrays of whole numbers that may be markers, and whether their names say so."""
    for name, given in arrays.items():
        values = np.ravel(given)
        if values.dtype.kind not in "iuf" or not len(values) or count not in (None, len(values)):
            continue
        if may_mark(name, values.dtype.kind != "f") and is_whole(values).all() and values.any():
            # meshio saves sets as an array of their places in its name, which is theirs joined by hyphens.
            joins_sets = 0 < name.count("-") == values.max()
            yield name, values.astype(np.int64), name in TAG_ARRAYS or joins_sets or bool(_MARKER.search(_words(name)))


def _is_numbering(values: Indices) -> bool:
    return len(np.unique(values)) == len(values)


def _is_scattered(values: Indices, dimensions: Indices) -> bool:
    """Meshers list a curve's lines, and a surface's cells, one after the other, so markers seldom change."""
    cells = values[dimensions == dimensions.max()]
    return bool(np.count_nonzero(np.diff(cells)) > max(len(cells) / 4, _FEW_CHANGES))


def _is_result(values: Indices, dimensions: Indices) -> bool:
    """A result that varies on the cells has some of the same values on the lines. Markers are mostly numbered apart."""
    is_cell = dimensions == dimensions.max()
    shared = np.intersect1d(values[is_cell], values[~is_cell])
    return _is_scattered(values, dimensions) or bool(np.ptp(values[is_cell]) and shared.any())


def markers_left_out(arrays: Mapping[str, Any], what: str = "point arrays") -> list[str]:
    """The warning, if any, for those of these unused arrays whose names and values are those of markers."""
    found = [
        name for name, tags, named in _candidates(arrays, None) if named and np.ptp(tags) and not _is_numbering(tags)
    ]
    why = "They look like markers, but give no names. Mark line elements instead, or use Mesh.with_boundary."
    return [left_out(what, found, why)] if found else []


def marker_groups(
    cell_arrays: Mapping[str, Any], point_arrays: Mapping[str, Any], dimensions: Indices, names: Names
) -> tuple[list[Group], list[str]]:
    """The groups that the arrays mark, and warnings of markers that give none. Pass integer arrays as integers.

    The best array gives the names. Another may mark the lines, or the cells, if the better ones are 0 on all of them.
    """
    groups, used = tag_groups(cell_arrays, dimensions, names), next((k for k in TAG_ARRAYS if k in cell_arrays), None)
    present = np.unique(dimensions[dimensions > 0])
    only_lines = present.tolist() == [1]
    found = [
        (name, tags, named)
        for name, tags, named in sorted(_candidates(cell_arrays, len(dimensions)), key=lambda array: not array[2])
        if name != used and (named or only_lines or (len(present) > 1 and np.ptp(tags) and not _is_numbering(tags)))
    ]
    results = [name for name, tags, named in found if not named and _is_result(tags, dimensions)]
    found = [array for array in found if array[0] not in results]
    guessed: set[str] = set()
    lost, by_name = [], bool(groups) or any(named for _, _, named in found)
    for dimension in range(1, 4):
        elements = np.flatnonzero(dimensions == dimension)
        marking = [(name, tags[elements], named) for name, tags, named in found if tags[elements].any()]
        taken = np.ravel(cell_arrays[used])[elements] if used else np.zeros(1)
        if marking and not taken.any() and (marking[0][2] or not by_name or dimension < dimensions.max()):
            name, taken, named = marking.pop(0)
            guessed |= set() if named or (only_lines and len(found) == 1) else {name}
            marked = numbered_groups(taken, dimensions[elements])
            groups += [(names.get((dimension, int(tag)), tag), elements[members]) for tag, members in marked]
        lost += [name for name, tags, _ in marking if np.ptp(tags) and not np.array_equal(tags, taken)]
    why = "They look like markers, but another array gives the names. To use one of them, save the mesh with it alone."
    warnings = [left_out("cell arrays", lost, why)] if lost else []
    warnings += [
        f"the cell array {name!r} was taken for markers, and gives names. If it is markers, call it Label. "
        "If it is a result, save the mesh without it."
        for name in sorted(guessed)
    ]
    if results and not groups:
        why = "They vary like results, not like markers. If one is markers, call it Label."
        warnings.append(left_out("cell arrays", results, why))
    return groups, warnings + ([] if (dimensions == 1).any() and groups else markers_left_out(point_arrays))
