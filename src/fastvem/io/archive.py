"""Named arrays and a header of JSON in a ZIP file, as NumPy's .npz. It holds no pickle and no code."""

import json
import zipfile
from collections.abc import Mapping
from io import BytesIO
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import MeshError
from .atomic import replacing
from .files import check_readable

HEADER = "fastvem-flow.json"
_TYPES = {"f": "<f8", "i": "<i8", "b": "|b1"}
_MOST_PACKED = 100  # times, if a user has compressed it


def damaged(cause: str) -> MeshError:
    return MeshError(f"this saved flow is damaged: {cause}. Copy it again, or solve and save the flow again.")


def write_archive(path: str | PathLike[str], header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header, indent=1, default=np.generic.item))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.save(member, np.ascontiguousarray(array, _TYPES[array.dtype.kind]), allow_pickle=False)


def _array(data: bytes) -> NDArray[Any]:
    """Nothing is allocated for a shape that the data do not fill."""
    if np.lib.format.read_magic(stream := BytesIO(data)) != (1, 0):
        raise ValueError("an array's header is of an unknown version")
    shape, is_by_column, dtype = np.lib.format.read_array_header_1_0(stream)
    if is_by_column or dtype.str not in _TYPES.values():
        raise ValueError(f"an array has the type {dtype} or is stored by columns")
    return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape).astype(dtype.newbyteorder("="))


class Archive:
    """A file's header and arrays. Kernels check no bounds, so each array is taken with its shape and its range."""

    def __init__(self, path: Path) -> None:
        size = check_readable(path)
        with path.open("rb") as file:
            starts_as_ours = HEADER.encode() in file.read(100)
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > _MOST_PACKED * size:
                    raise ValueError(f"it claims to unpack to over {_MOST_PACKED} times its size")
                self.header, starts_as_ours = json.loads(archive.read(HEADER)), True
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                self._arrays = {name.removesuffix(".npy"): _array(archive.read(name)) for name in names}
        except MemoryError:
            raise MeshError("there is too little memory to read it. Free some.") from None
        except Exception as error:  # zipfile and NumPy raise a dozen kinds.
            if starts_as_ours:
                raise damaged(f"it is cut short or altered ({error})") from None
            raise MeshError(
                "it is no flow that flow.save has written. A mesh, or the mesh in a file from flow.write, "
                "is read by read_mesh."
            ) from None

    def _take(self, name: str, kind: str, shape: tuple[int | None, ...]) -> NDArray[Any]:
        if name not in self._arrays:
            raise damaged(f"the array {name!r} is missing")
        array = self._arrays[name]
        fits = array.ndim == len(shape) and all(
            wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True)
        )
        if not fits or array.dtype.kind != kind:
            raise damaged(f"the array {name!r} is {array.shape} of {array.dtype}, which does not fit the mesh")
        return array

    def floats(self, name: str, *shape: int | None) -> NDArray[np.float64]:
        """None stands for any length."""
        if not np.isfinite(array := self._take(name, "f", shape)).all():
            raise damaged(f"the array {name!r} is not finite")
        return array

    def mask(self, name: str, *shape: int | None) -> NDArray[np.bool_]:
        return self._take(name, "b", shape)

    def indices(self, name: str, *shape: int | None, below: Any, least: int = 0) -> NDArray[np.int64]:
        array = self._take(name, "i", shape)
        if ((array < least) | (array >= below)).any():
            raise damaged(f"the array {name!r} holds an index that is out of range")
        return array
