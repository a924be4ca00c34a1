"""XDMF, with its HDF5 and binary data."""

from .grids import read

__all__ = ["read"]
