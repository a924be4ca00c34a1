"""Fluent's .msh and .cas, with the names of their zones."""

from .reader import read

__all__ = ["read"]
