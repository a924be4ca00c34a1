"""Asking for the parts of Numba that it does not promise to keep."""

import pkgutil
from typing import Any

import numba

_LAST_TESTED = "0.68"


def optional(path: str, *parts: str) -> Any:
    """The object at this path, as in "module:name", if it exists and has these attributes. Otherwise None."""
    try:
        found = pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return None
    return found if all(hasattr(found, part) for part in parts) else None


def required(path: str, *parts: str) -> Any:
    """The same, for what the kernels cannot do without."""
    found = optional(path)
    if missing := [path] if found is None else [f"{path}.{part}" for part in parts if not hasattr(found, part)]:
        raise lacking(", ".join(missing))
    return found


def lacking(what: str) -> ImportError:
    return ImportError(
        f"fastvem needs {what}, which Numba {numba.__version__} does not have. "
        f'Update fastvem, or run `pip install "numba=={_LAST_TESTED}.*"`.'
    )
