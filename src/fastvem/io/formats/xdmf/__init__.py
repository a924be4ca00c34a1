"""XDMF, with its HDF5 and binary data."""

from .grids import NoPointsError, read

__all__ = ["NoPointsError", "read"]
