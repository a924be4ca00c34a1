"""Gmsh's .msh files."""

from .sections import parse

__all__ = ["parse"]
