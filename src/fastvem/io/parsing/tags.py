"""Which of a file's integer cell arrays are tags, and the names that they give."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from fastvem.errors import MeshError
from fastvem_kernels.arrays import Indices

from .elements import Group, by_dimension_and_tag, numbered_groups
from .indices import as_indices

Names: TypeAlias = Mapping[tuple[int, int], str]  # by dimension and tag

GMSH_IN_VTK = "CellEntityIds"
_PHYSICAL = ("gmsh:physical", GMSH_IN_VTK, "netgen:index")
# Any other array may as well be a result or a cell number.
TAG_ARRAYS = (*_PHYSICAL, "medit:ref", "su2:tag", "nastran:ref", "avsucd:material", "ugrid:ref", "tetgen:ref")


def physical_groups(tagged: Iterable[tuple[int, int, Indices]], names: Names) -> Iterator[Group]:
    """Groups from (dimension, tag, elements), as Gmsh means them: 0 is no group, and a sign is only an orientation."""
    given = {(dimension, name) for (dimension, _), name in names.items()}
    for dimension, tag, members in tagged:
        if name := names.get((dimension, tag)) or names.get((dimension, abs(tag))):
            yield name, members
        elif tag:
            if (dimension, name := str(abs(tag))) in given:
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
        return numbered_groups(tags, dimensions)
    if key == GMSH_IN_VTK:
        # Here -1 is either no group or group 1 reversed, so it cannot join "1".
        tags, names = tags * (tags != -1).any(), {(1, -1): "-1", (2, -1): "-1"}
    return list(physical_groups(by_dimension_and_tag(tags, dimensions), names))
