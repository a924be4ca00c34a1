"""XDMF's data items: numbers in the XML itself, in an HDF5 file or in a raw binary one."""

import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError, import_extra
from fastvem.io.files import blaming, check_readable
from fastvem.io.isolated import run_isolated
from fastvem.io.parsing.binary import Binary, widened
from fastvem.io.parsing.indices import is_whole
from fastvem.io.parsing.text import CUT_SHORT, Text, shown
from fastvem.io.parsing.xml_tree import own_text

_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def follow(root: Element, path: str) -> list[Element]:
    """The elements at an absolute XPath."""
    steps = path.strip()
    try:
        found = root.findall("." + steps.removeprefix("/Xdmf")) if steps.startswith("/") else []
    except (SyntaxError, KeyError, TypeError):
        found = []
    if not found:
        raise MeshError(f"the reference {shown(path)} cannot be followed. Write the mesh without references.")
    return found


def _resolved(root: Element, item: Element) -> Element:
    if reference := item.get("Reference"):
        item = follow(root, own_text(item).decode() if reference.upper() == "XML" else reference)[0]
    if item.get("Reference") or item.get("ItemType", item.get("Type", "Uniform")).lower() != "uniform":
        raise MeshError("a <DataItem> is a slab, a function or a chain of references. Write the mesh as plain arrays.")
    return item


def _size(item: Element) -> int:
    sizes = item.get("Dimensions", "").split()
    if not sizes or not all(re.fullmatch("[0-9]{1,18}", size) for size in sizes):
        raise MeshError(f"a <DataItem> has the Dimensions {shown(item.get('Dimensions', ''))}, which are not counts.")
    return math.prod(map(int, sizes))


def _format(item: Element) -> str:
    return item.get("Format", "XML").lower()


def _number_type(item: Element) -> str:
    return item.get("NumberType", item.get("DataType", "Float")).lower()


def is_integer(item: Element) -> bool:
    return _number_type(item) != "float"


def _raw(item: Element, folder: Path) -> NDArray[Any]:
    kind = _number_type(item)
    precision, seek = "1" if "char" in kind else item.get("Precision", "4"), item.get("Seek", "0")
    if kind not in _KINDS or precision not in ("1", "2", "4", "8") or (kind, precision) == ("float", "1"):
        raise MeshError(
            f"a binary <DataItem> has the unknown type {shown(kind)} of {shown(precision)} bytes. Use HDF5."
        )
    if not re.fullmatch("[0-9]{1,18}", seek) or item.get("Compression"):
        raise MeshError("a binary <DataItem> has an offset or compression that is not supported. Use HDF5.")
    with blaming(file := folder / own_text(item).decode().strip()):
        check_readable(file)
        source = Binary(file.read_bytes(), {"big": ">", "little": "<"}.get(item.get("Endian", "").lower(), "="))
        source.advance(int(seek))
        values = source.take(_KINDS[kind] + precision, _size(item))
        if source.left and "Seek" not in item.attrib:
            raise source.error("it holds more than the Dimensions and Precision of its <DataItem> give.")
    return values


def _heavy(items: list[Element], folder: Path) -> list[NDArray[Any]]:
    import_extra("h5py", "mesh", "An XDMF file with HDF5 data")
    places, sizes = [], {}
    for item in items:
        name, _, dataset = own_text(item).decode().strip().rpartition(":")
        with blaming(file := folder / name):
            sizes[file] = check_readable(file)
        places.append((str(file), dataset))
    with blaming(next(iter(sizes))):
        arrays = run_isolated("hdf5", places, file_size=sum(sizes.values()), reader="h5py")
    for (path, dataset), array in zip(places, arrays, strict=False):
        if isinstance(array, str) or array.dtype.kind not in "iuf":
            cause = array[:300] if isinstance(array, str) else "it holds no numbers"
            raise MeshError(f"in {Path(path).name}: the dataset {dataset!r} cannot be read ({cause}).")
    return [widened(array).ravel() for array in arrays]


def read_items(root: Element, items: Iterable[Element], folder: Path) -> dict[Element, NDArray[Any]]:
    """The flat values of each item. They are read together, since HDF5 costs a process."""
    sources = {item: _resolved(root, item) for item in items}
    heavy = [item for item in dict.fromkeys(sources.values()) if _format(item) == "hdf"]
    values = dict(zip(heavy, _heavy(heavy, folder), strict=True)) if heavy else {}
    for item in dict.fromkeys(sources.values()):
        if _format(item) == "xml":
            text = Text(own_text(item), place="line {} of a <DataItem>")
            numbers = text.floats(text.left)
            values[item] = numbers.astype(np.int64) if is_integer(item) and is_whole(numbers).all() else numbers
        elif _format(item) == "binary":
            values[item] = _raw(item, folder)
        elif item not in values:
            raise MeshError(f"the Format {shown(_format(item))} of a <DataItem> is not known.")
        if len(values[item]) != _size(item):
            raise MeshError(f"a <DataItem> holds {len(values[item])} values, not {_size(item)}. {CUT_SHORT}")
    return {item: values[source] for item, source in sources.items()}
