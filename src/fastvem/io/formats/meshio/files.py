"""Any further format that meshio knows, with a check for what its readers pass over."""

import re
from pathlib import Path

from fastvem.errors import MeshError, import_extra
from fastvem.io.files import check_readable, plain_name, unpacked
from fastvem.io.isolated import run_isolated
from fastvem.io.parsing.elements import left_out
from fastvem.io.parsing.text import decode
from fastvem.io.record import MeshRecord

from .convert import from_meshio

_IN_HDF5 = ("cgns", "h5m", "hmf", "med")
# meshio takes part of such a file for all of it, so its last bytes must show the end. Binary STL has a count instead.
_ENDINGS = {"medit": rb"\0\0\x006\0+\Z|6\0{3,}\Z", "stl": rb"(?i)endsolid|\0", "permas": rb"\$FIN"}
_TAIL = 1024
# The groups that meshio drops without a word: what they are, their names in the file, and how many are harmless.
_DROPPED = {
    "stl": ("solids' names", rb"(?im)^[ \t]*solid\b[ \t]*([^\r\n\0]*)", 1),
    "permas": ("sets", rb"(?im)^[ \t]*\$(?:[NE]SET|SURFACE|SFSET)\b[ \t]*(?:NAME[ \t]*=[ \t]*)?([^\r\n]*)", 0),
}


def meshio_format(path: Path) -> str | None:
    import meshio

    known, name = meshio.extension_to_filetypes.items(), plain_name(path).name.lower()
    return next((formats[0] for end, formats in known if name.endswith(end) and end != ".svg"), None)


def _look_over(data: bytes, file_format: str) -> list[str]:
    """Refuse a file that meshio would read in part, and give a warning for its groups that meshio drops."""
    if file_format in _ENDINGS and not re.search(_ENDINGS[file_format], data[-_TAIL:]):
        raise MeshError("it lacks its format's end mark, so it is cut short. Export the mesh again.")
    if file_format == "tecplot" and (zones := len(re.findall(rb"(?im)^[ \t]*zone\b", data))) > 1:
        return [
            f"it has {zones} Tecplot zones, and all but the first were left out. Join them, if they are one domain."
        ]
    if file_format in _DROPPED:
        what, pattern, harmless = _DROPPED[file_format]
        if len(names := [decode(name).strip() for name in re.findall(pattern, data)]) > harmless:
            return [left_out(what, names, "meshio does not read them. Name the edges with Mesh.with_boundary.")]
    return []


def read_with_meshio(path: Path, file_format: str) -> MeshRecord:
    reader = f"meshio's {file_format} reader"
    if file_format in _IN_HDF5:
        import_extra("h5py", "mesh", f"A {file_format.upper()} file")
    with unpacked(path) as plain:
        warnings = _look_over(plain.read_bytes(), file_format)
        mesh, printed = run_isolated(
            "meshio_file", str(plain), file_format, file_size=check_readable(plain), reader=reader
        )
    record = from_meshio(mesh)
    record.warnings += warnings
    if printed:
        record.warnings.append(f"{reader} may have left something out. It says: {printed[:300]}")
    return record
