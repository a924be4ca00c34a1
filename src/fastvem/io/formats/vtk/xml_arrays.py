"""The data arrays of VTK's XML files: text, base64 or appended, and perhaps compressed."""

import binascii
import lzma
import re
import zlib
from bisect import bisect_right
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from fastvem.errors import MeshError
from fastvem.io.parsing.binary import Binary, widened
from fastvem.io.parsing.text import CUT_SHORT, Text
from fastvem.io.parsing.xml_tree import count_of, own_text, parse_xml

_TYPES = {
    **{f"Int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"UInt{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    "Float32": "f4",
    "Float64": "f8",
}
_ORDERS = {"LittleEndian": "<", "BigEndian": ">"}
# No array of a real mesh is larger than this, given its file's size.
_FREE_BYTES, _BYTES_PER_BYTE = 2**27, 200


def number_kind(array: Element) -> str:
    """NumPy's letter for the type of an array of single numbers, or "" for any other array."""
    return _TYPES.get(array.get("type", ""), "")[:1] if array.get("NumberOfComponents", "1") == "1" else ""


def _from_base64(text: bytes) -> bytes:
    """A header and its data may be encoded apart, with padding between them."""
    runs = re.findall(rb"[^=]+=*", b"".join(text.split()))
    return b"".join(binascii.a2b_base64(run, strict_mode=True) for run in runs)


class VtkFile:
    def __init__(self, data: bytes) -> None:
        self._largest = _FREE_BYTES + _BYTES_PER_BYTE * len(data)
        self._appended, self._is_raw = b"", False
        # Raw appended bytes are not XML.
        if start := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            end = data.rfind(b"</AppendedData>")
            if end < start.end():
                raise MeshError("its appended data is cut short. Export the mesh again.")
            self._appended, self._is_raw = data[start.end() : end], b"raw" in start[1]
            data = data[: start.end() - 1] + data[end:]
        self.root = parse_xml(data, "VTKFile")
        offsets = {count_of(array, "offset") for array in self.root.iterfind(".//*[@format='appended']")}
        self._offsets = sorted({*offsets, len(self._appended)})

    def _inflate(self, block: bytes, size: int) -> bytes:
        compressor = self.root.get("compressor")
        if compressor not in ("vtkZLibDataCompressor", "vtkLZMADataCompressor"):
            raise MeshError(f"{compressor} is not supported. Save it with ZLib, LZMA or no compression.")
        stream = zlib.decompressobj() if "ZLib" in compressor else lzma.LZMADecompressor(memlimit=self._largest)
        data = stream.decompress(block, size + 1)
        if len(data) != size or not stream.eof:
            raise MeshError(f"a compressed block does not hold the {size} bytes that its header gives.")
        return data

    def _payload(self, source: Binary) -> bytes:
        header = {"UInt32": "u4", "UInt64": "u8"}.get(self.root.get("header_type", "UInt32"))
        if header is None:
            raise MeshError("the file's header_type must be UInt32 or UInt64.")
        if not self.root.get("compressor"):
            start = source.advance(int(source.take(header, 1)[0]))
            return source.data[start : source.at]
        count, size, last = source.take(header, 3).tolist()
        stored = source.take(header, count).tolist()
        sizes = [size] * (count - 1) + [last or size] if count else []
        if min(sizes, default=0) < 0 or sum(sizes) > self._largest:
            raise MeshError(f"it claims {sum(sizes)} bytes, far more than the file can hold.")
        blocks = [source.data[source.advance(length) : source.at] for length in stored]
        return b"".join(map(self._inflate, blocks, sizes))

    def _decode(self, array: Element) -> NDArray[Any]:
        dtype, form = _TYPES.get(array.get("type", "")), array.get("format", "ascii").lower()
        order = _ORDERS.get(self.root.get("byte_order", "LittleEndian"))
        if dtype is None or order is None or form not in ("ascii", "binary", "appended"):
            raise MeshError(f"its type {array.get('type')!r}, format {form!r} or byte order is not known.")
        if form == "ascii":
            text = Text(own_text(array), place="its line {}")
            return text.take(dtype, text.left)
        if form == "binary":
            data = _from_base64(own_text(array))
        elif (start := count_of(array, "offset")) >= len(self._appended):
            raise MeshError(f"its offset lies behind the appended data. {CUT_SHORT}")
        else:
            data = self._appended[start : self._offsets[bisect_right(self._offsets, start)]]
            data = data if self._is_raw else _from_base64(data)
        source = Binary(data, order)
        payload = self._payload(source)
        if len(payload) % np.dtype(dtype).itemsize or (self._is_raw and source.line()):
            raise MeshError("its length is not the one that its header gives. Was the file copied as text?")
        return widened(np.frombuffer(payload, order + dtype))

    def values(self, array: Element, count: int | None = None) -> NDArray[Any]:
        """An array, flat, as float64 or int64."""
        try:
            values = self._decode(array)
            if count is not None and len(values) != count:
                raise MeshError(f"it holds {len(values)} values, but should hold {count}. {CUT_SHORT}")
        except (MeshError, binascii.Error, zlib.error, lzma.LZMAError) as error:
            raise MeshError(f"the array {array.get('Name', 'Points')!r} cannot be read: {error}") from None
        return values
