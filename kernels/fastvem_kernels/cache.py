"""Where compiled kernels are kept. A cache that fails costs time, and never a solve."""

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

_PACKAGE = Path(__file__).parent
_config: Any = numba.config


def _fingerprint() -> str:
    digest = hashlib.sha256()
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _cache_folder() -> str | None:
    """A writable folder named after all kernel sources, or None.

    Numba's own cache goes stale when a callee in another file changes, and raises where it cannot write.
    """
    beside_source = _PACKAGE / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    name = f"fastvem-{_fingerprint()}"
    for root in (_config.CACHE_DIR, beside_source, user_cache):
        if not root or str(root).startswith("~"):
            continue
        folder = Path(root, name, "checked" if _config.BOUNDSCHECK else "fast")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        if root is beside_source:
            for outdated in set(beside_source.glob("fastvem-*")) - {folder.parent}:
                shutil.rmtree(outdated, ignore_errors=True)
        return str(folder)
    return None


_CACHE = _cache_folder()


def _save_where_there_is_room(cache: Any) -> None:
    save = cache.save_overload

    def try_to_save(*arguments: Any) -> None:
        try:
            save(*arguments)
        except OSError:
            # Numba writes the index first, which may now name a file that another version has left.
            with suppress(OSError, AttributeError):
                cache.flush()

    cache.save_overload = try_to_save


def cached_njit(function: Any, **options: Any) -> Any:
    users_folder, _config.CACHE_DIR = _config.CACHE_DIR, _CACHE
    try:
        compiled = numba.njit(cache=_CACHE is not None, **options)(function)
    finally:
        _config.CACHE_DIR = users_folder
    if hasattr(cache := getattr(compiled, "_cache", None), "save_overload"):
        _save_where_there_is_room(cache)
    return compiled
