"""Abaqus input files."""

from .model import read

__all__ = ["read"]
