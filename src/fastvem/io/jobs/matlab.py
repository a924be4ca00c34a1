"""Variables of a MATLAB file."""

from typing import Any

import numpy as np


def run(path: str, names: list[str]) -> dict[str, Any]:
    """A cell array comes back as (values, sizes), which pickles far faster."""
    from scipy.io import loadmat

    variables: dict[str, Any] = {}
    for name, array in loadmat(path, appendmat=False, variable_names=names).items():
        if name in names and isinstance(array, np.ndarray) and array.dtype == object:
            lists = list(array.ravel("F"))
            if any(not isinstance(item, np.ndarray) or item.size not in (0, max(item.shape)) for item in lists):
                raise ValueError(f"each entry of {name} must be one row or column of corners")
            values = np.concatenate([np.empty(0), *lists], axis=None)
            variables[name] = values, np.array([item.size for item in lists], np.int64)
        elif name in names:
            variables[name] = array if isinstance(array, np.ndarray) else array.toarray()
    return variables
