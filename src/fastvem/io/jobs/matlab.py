"""Variables of a MATLAB file."""

from typing import Any

import numpy as np


def _possible_groups(loaded: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """The other variables that may list or mark points, edges or cells, with the numbers of those that are lists."""
    groups = {}
    for name, array in loaded.items():
        if name in names or name.startswith("__") or type(array) is not np.ndarray or not array.size:
            continue
        if array.dtype.kind in "OV":
            groups[name] = np.empty(0)
        elif array.dtype.kind in "biuf" and array.size > 1:
            # A table may give loads beside the numbers of its points.
            first = array if len(array) == 1 else array[:, 0]
            if (first == np.rint(first)).all() and len(values := np.unique(array)) > 1:
                groups[name] = values if 1 in array.shape else np.empty(0)
    return groups


def run(path: str, names: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of these names, and the possible groups. A cell array is (values, sizes), which pickles far faster."""
    from scipy.io import loadmat

    try:
        groups = _possible_groups(loaded := loadmat(path, appendmat=False), names)
    except Exception:  # the mesh may be sound beside a variable that is not
        loaded = loadmat(path, appendmat=False, variable_names=names)
        groups = {"any that SciPy cannot read": np.empty(0)}
    variables: dict[str, Any] = {}
    for name, array in loaded.items():
        if name in names and isinstance(array, np.ndarray) and array.dtype == object:
            lists = list(array.ravel("F"))
            if any(not isinstance(item, np.ndarray) or item.size not in (0, max(item.shape)) for item in lists):
                raise ValueError(f"each entry of {name} must be one row or column of corners")
            values = np.concatenate([np.empty(0), *lists], axis=None)
            variables[name] = values, np.array([item.size for item in lists], np.int64)
        elif name in names:
            variables[name] = array if isinstance(array, np.ndarray) else array.toarray()
    return variables, groups
