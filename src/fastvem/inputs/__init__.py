"""Checks of the options and fields that users pass."""
