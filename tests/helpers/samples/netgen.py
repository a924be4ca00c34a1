"""Netgen's .vol."""

from samples.shape import NAMED, XYZ, Sample

CELLS = "3\n2 1 0 0 3 1 2 5{0}\n2 1 0 0 3 1 5 6{0}\n3 2 0 0 4 2 3 4 5{0}{1}\nvolumeelements\n0\n"
NAMES = "materials\n1\n1 fluid\nbcnames\n2\n1 entrée\n2 default\n"
REGIONS = {"fluid": [0, 1], "2": [2]}

SAMPLES = {
    "current.vol": Sample(
        "mesh3d\ndimension\n2\ngeomtype\n12\nfacedescriptors\n2\n1 0 0 1 1\n2 0 0 2 2\n"
        f"surfaceelementsuv\n{CELLS.format(' 0 0 1 0 1 1', ' 0 1')}"
        f"edgesegmentsgi3\n3\n6 1 -1 -1 0 1 0\n1 2 -1 -1 0 0.5 1\n2 3 -1 -1 0.5 1 1\npoints\n6\n{XYZ}"
        f"pointelements\n2\n1 1\n3 2\n{NAMES}edgedescriptors\n2\n1 1 0 0 0 -1 1 0 entrée\n2 1 0 0 0 -1 1 0 default\n"
        "identifications\n1\n1 3 1\nidentificationtypes\n1\n2\nface_colours\n1\n2 0 1 0\nendmesh\nsplinecurves2dv2\n",
        boundaries=NAMED,
        regions=REGIONS,
    ),
    "old.vol": Sample(
        f"mesh3d\ndimension\n2\ngeomtype\n0\nsurfaceelementsgi\n{CELLS.format(' 1 1 1', ' 1')}edgesegmentsgi2\n3\n"
        "1 0 6 1 -1 -1 1 0 4 0 4 1\n2 0 1 2 -1 -1 1 0 1 0 1 0.5\n2 0 2 3 -1 -1 1 0 1 0.5 1 1\n"
        f"points\n6\n{XYZ}{NAMES}",
        boundaries=NAMED,
        regions=REGIONS,
    ),
}
