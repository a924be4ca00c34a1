"""Datasets of HDF5 files."""

from typing import Any

import numpy as np


def run(datasets: list[tuple[str, str]]) -> list[Any]:
    """The arrays, up to the first failure, whose message then ends the list."""
    import h5py

    arrays: list[Any] = []
    try:
        for path, name in datasets:
            with h5py.File(path, "r") as file:
                arrays.append(np.asarray(file[name][()]))
    except Exception as error:
        arrays.append(str(error))
    return arrays
