"""A mesh from a file."""

import os
from collections.abc import Mapping
from os import PathLike

from .. import io
from ..errors import MeshError
from ..inputs.options import check_path
from ..runtime.progress import Progress
from .intake import accept
from .mesh import Mesh, from_parts


def read_mesh(path: str | PathLike[str], boundaries: str | PathLike[str] | None = None) -> Mesh:
    """Read a mesh file, with its boundary and region names.

    Args:
        path: The file. Its extension tells the format: Gmsh, Fluent or FreeFem (.msh), VTK (.vtu, .vtp, .vtk), XDMF,
            DOLFIN (.xml), Netgen (.vol), Exodus (.e), MED, Abaqus (.inp), SU2, Medit (.mesh), UNV, Nastran (.bdf),
            Kratos (.mdpa), Triangle (.node), FVCA (.typ1, .typ2), MATLAB (.mat), OFF, OBJ, PLY, or another that meshio
            reads. It may be gzipped.
        boundaries: A second file with the tagged edges, such as the XDMF file of facets or DOLFIN's markers. One
            that lies beside the mesh under a like name, such as mesh_facets.xdmf, is found without this.

    Returns:
        Its 2D cells in the file's order, checked and repaired as by `Mesh`.

    Raises:
        MeshError: The file cannot be read, or holds no valid plane mesh.

    Example:
        >>> import fastvem as fv
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fv.generate.squares(2).with_boundary("lid", lambda x, y: y > 0.99).write(f"{folder}/cavity.vtu")
        ...     fv.read_mesh(f"{folder}/cavity.vtu")
        <Mesh: 4 cells, 9 points; boundaries: lid, untagged>
    """
    check_path(path)
    if boundaries is not None:
        if isinstance(boundaries, Mapping):
            raise MeshError("`boundaries` is a second file here. To name edges, use read_mesh(path).with_boundary.")
        check_path(boundaries)
    source = f"{os.fspath(path)}: "
    try:
        with Progress() as progress, progress.phase("reading"):
            record = io.read(path, boundaries)
        return from_parts(accept(record, source))
    except MeshError as error:
        error.args = (source + str(error),)
        raise
