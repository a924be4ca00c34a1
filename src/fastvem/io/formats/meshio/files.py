"""Any further format that meshio knows."""

import re
from pathlib import Path

from fastvem.errors import MeshError, import_extra
from fastvem.io.files import check_readable
from fastvem.io.isolated import run_isolated
from fastvem.io.record import MeshRecord

from .convert import from_meshio

_IN_HDF5 = ("cgns", "h5m", "hmf", "med")
# meshio takes part of such a file for all of it, so its last bytes must show the end. Binary STL has a count instead.
_ENDINGS = {".meshb": rb"\0\0\x006\0+\Z|6\0{3,}\Z", ".stl": rb"(?i)endsolid|\0", ".post": rb"\$FIN", ".dato": rb"\$FIN"}
_TAIL = 1024


def meshio_format(path: Path) -> str | None:
    import meshio

    known = meshio.extension_to_filetypes.items()
    return next((names[0] for end, names in known if path.name.lower().endswith(end) and end != ".svg"), None)


def read_with_meshio(path: Path, file_format: str) -> MeshRecord:
    size, reader = check_readable(path), f"meshio's {file_format} reader"
    if file_format in _IN_HDF5:
        import_extra("h5py", "mesh", f"A {file_format.upper()} file")
    if ending := _ENDINGS.get(path.suffix.lower()):
        with path.open("rb") as file:
            file.seek(max(size - _TAIL, 0))
            if not re.search(ending, file.read()):
                raise MeshError("it lacks its format's end mark, so it is cut short. Export the mesh again.")
    mesh, printed = run_isolated("meshio_file", str(path), file_format, file_size=size, reader=reader)
    record = from_meshio(mesh)
    if printed:
        record.warnings.append(f"{reader} may have left something out. It says: {printed[:300]}")
    return record
