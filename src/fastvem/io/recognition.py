"""What a file really is, by its first bytes or else its name, for when its extension misleads or is unknown."""

import re
from pathlib import Path
from typing import NamedTuple

from .files import head, plain_name

_HDF5 = rb"\A\x89HDF"
_UNPACK = "Unpack it, and read the mesh inside. Only gzip is read as it is."
_MESH_IT = "Mesh it with `gmsh -2 FILE -o mesh.msh`, and read that."
_BY_GMSH = "Convert it with `gmsh -0 FILE -o mesh.msh`."
_BY_VTK = 'Convert it with PyVista: `pyvista.MultiBlock([pyvista.read(FILE)]).combine().save("mesh.vtu")`.'
_BY_MFEM = (
    'With PyMFEM, run `m = mfem.ser.Mesh(FILE); m.PrintVTK("mesh.vtk"); m.PrintBdrVTU("edges")`, '
    'and then read_mesh("mesh.vtk", boundaries="edges.vtu").'
)
_BY_NETGEN = 'With Netgen, run `m = netgen.meshing.Mesh(); m.Load(FILE); m.Save("mesh.vol")`.'
_MESH_BY_NETGEN = 'With Netgen, run `netgen.geom2d.SplineGeometry(FILE).GenerateMesh().Save("mesh.vol")`.'
_EXPORT = "Export the mesh again from the program that made it, in a format such as {}."


class Format(NamedTuple):
    name: str
    content: bytes = b""  # a pattern in its first bytes
    endings: tuple[str, ...] = ()  # of names, for formats that the content does not show
    read_as: str = ""  # the extension of its reader, if it has one
    remedy: str = ""


_FORMATS = (
    Format("a Git LFS pointer", rb"\Aversion https://git-lfs", remedy="Fetch the file itself with `git lfs pull`."),
    Format("a web page", rb"\A\s*<(!doctype )?html", remedy="Download the raw file, not the page that shows it."),
    Format("a saved flow", rb"\APK.{28}fastvem-flow", remedy="Use read_flow(path).mesh."),
    Format(
        "an archive",
        rb"\A(PK\x03\x04|BZh\d|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|\x1f\x8b\x08|.{257}ustar)",
        remedy=_UNPACK,
    ),
    Format("a Gmsh mesh", rb"^\s*\$(MeshFormat|NOD)", read_as=".msh"),
    Format("a Fluent mesh", rb"\A\s*\(\d+\s", read_as=".cas"),
    Format("a legacy VTK file", rb"\A\s*# vtk DataFile", read_as=".vtk"),
    Format("a VTK XML file", rb"""<VTKFile[^>]*type=["']P?(UnstructuredGrid|PolyData)""", read_as=".vtu"),
    Format("an XDMF file", rb"<Xdmf", read_as=".xdmf"),
    Format("a DOLFIN XML file", rb"<dolfin", read_as=".xml"),
    Format("a Medit mesh", rb"^\s*MeshVersionFormatted", read_as=".mesh"),
    Format("a Netgen mesh", rb"^mesh3d\s+dimension", read_as=".vol"),
    Format("an SU2 mesh", rb"^\s*NDIME\s*=", read_as=".su2"),
    Format("an LS-DYNA keyword file", rb"^\*KEYWORD", remedy=_EXPORT.format("Nastran")),
    Format("an Abaqus input file", rb"^\*(heading|node)\s*(,|$)", read_as=".inp"),
    Format("a Kratos model part", rb"^\s*Begin\s+(ModelPartData|Properties|Nodes)\b", read_as=".mdpa"),
    Format(
        "an AVS UCD file", rb"\A(\s*#[^\n]*\n)*\s*(\d+[ \t]+){4}\d+\s*\n\s*\d+([ \t]+[-+.\de]+){3}\s*$", read_as=".avs"
    ),
    Format("an I-DEAS universal file", rb"\A\s*-1\s*\n\s*(151|164|2411|2420)\s*$", read_as=".unv"),
    Format("Nastran bulk data", rb"^(BEGIN BULK|GRID[ *,])", read_as=".bdf"),
    Format("a netCDF file", rb"\ACDF[\x01\x02\x05]", read_as=".e"),
    Format("a PLY file", rb"\Aply\s", read_as=".ply"),
    Format("an OFF file", rb"\AOFF\s", read_as=".off"),
    Format("a MATLAB file", rb"\AMATLAB \d", read_as=".mat"),
    Format("an MFEM mesh", rb"\AMFEM [\w ]*mesh", remedy=_BY_MFEM),
    Format(
        "part of an OpenFOAM case",
        rb"^FoamFile\s|<VTKFile.*vtkMultiBlockDataSet.*/internal\.vtu",
        (".foam",),
        remedy="Run `foamMeshToFluent` in the case, and read its .msh.",
    ),
    Format("a CAD geometry", rb"\A(ISO-10303-21|\s*DBRep_Draw|\s*CASCADE Topology|.{72}S[ 0]{6}1\s)", remedy=_MESH_IT),
    Format(
        "an EnSight geometry", rb"^node id (off|given|assign|ignore)|\AC Binary", remedy="Start from its .case file."
    ),
    Format("a Gmsh geometry", endings=(".geo", ".geo_unrolled"), remedy=_MESH_IT),
    Format("a Netgen geometry", endings=(".in2d",), remedy=_MESH_BY_NETGEN),
    Format("a binary Netgen mesh", endings=(".vol.bin",), remedy=_BY_NETGEN),
    Format("a Plot3D grid", endings=(".p3d",), remedy=_BY_GMSH),
    Format("a CGNS file", endings=(".cgns",), remedy=_BY_GMSH),
    Format("a Gambit neutral file", rb"GAMBIT NEUTRAL FILE", remedy=_EXPORT.format("Fluent's .msh")),
    Format("a VTK file of blocks or of a grid", rb"<VTKFile", (".vtkhdf",), remedy=_BY_VTK),
    Format("an EnSight case", rb"^type:\s*ensight", remedy=_BY_VTK),
    Format("a COMSOL mesh", rb"\A# Created by COMSOL", (".mphtxt", ".mphbin"), remedy=_EXPORT.format("Nastran")),
    Format("a Fluent HDF5 file", endings=(".msh.h5", ".cas.h5"), remedy=_EXPORT.format("the legacy .msh or .cas")),
    Format("a drawing", rb"<svg\b|\A\s*0\s+SECTION\s", remedy="Make a shapely polygon of it, for generate.graded."),
)


def recognise(path: Path) -> Format | None:
    start, name = head(path), plain_name(path).name.lower()
    flags = re.IGNORECASE | re.MULTILINE | re.DOTALL
    by_content = (known for known in _FORMATS if known.content and re.search(known.content, start, flags))
    by_name = (known for known in _FORMATS if name.endswith(known.endings))
    return next(by_content, None) or next(by_name, None)


def is_hdf5(path: Path) -> bool:
    return bool(re.match(_HDF5, head(path)))
