"""Gzipped files, with a limit on what they unpack to."""

import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..errors import MeshError

# Meshes shrink 3 to 30 times, and a file made to fill the memory 1,000 times.
_ANY_FILE, _TIMES, _MOST = 2**26, 100, 2**32
_AT_ONCE = 2**20


def is_gzipped(path: Path) -> bool:
    """By content, since a browser may unpack a file and keep its name."""
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"


def unpack(path: Path, size: int) -> Iterator[bytes]:
    """The content in pieces, of a file of this size."""
    left = limit = min(max(_ANY_FILE, _TIMES * size), _MOST)
    try:
        with gzip.open(path) as file:
            while piece := file.read(_AT_ONCE):
                if (left := left - len(piece)) < 0:
                    raise MeshError(
                        f"it unpacks to over {limit >> 20:,} MiB, the limit for a gzip file of {size:,} bytes. "
                        "If it really is a mesh, unpack it with gunzip, and read that file."
                    )
                yield piece
    except EOFError:
        raise MeshError("its gzip data is cut short. Copy or download the file again.") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise MeshError(f"its gzip data is damaged ({error}). Copy or download the file again.") from None
