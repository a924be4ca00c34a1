"""Variables of a netCDF file, classic or in HDF5."""

import re
from typing import Any

import numpy as np


def run(path: str, in_hdf5: bool, pattern: str, attribute: str) -> tuple[dict[str, Any], ...]:
    """The variables whose names match, one attribute of each, and the lengths of the dimensions `num_...`."""
    if in_hdf5:
        import h5py

        file = h5py.File(path, "r")
        wanted = {name: file[name] for name in file if re.fullmatch(pattern, name)}
        arrays = {name: np.asarray(variable[()]) for name, variable in wanted.items()}
        attributes = {name: variable.attrs.get(attribute, b"") for name, variable in wanted.items()}
        return arrays, attributes, {name: file[name].size for name in file if name.startswith("num_")}
    from scipy.io import netcdf_file

    file = netcdf_file(path, mmap=True)  # mapped, so that results in the file cost nothing
    wanted = {name: variable for name, variable in file.variables.items() if re.fullmatch(pattern, name)}
    arrays = {name: np.array(variable.data) for name, variable in wanted.items()}
    return arrays, {name: getattr(variable, attribute, b"") for name, variable in wanted.items()}, file.dimensions
