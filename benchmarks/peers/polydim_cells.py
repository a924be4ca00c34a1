"""PolyDiM's cell kernels: its Poisson element at order 1, and its divergence-free Stokes element above.

Only its projectors and stabilisation are timed. Its geometry is prepared beforehand, and it forms no stiffness or
divergence matrix, load or condensation, all of which fastvem's time includes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pypolydim import gedim, polydim


def _geometry(kind: Any, corners: Any) -> Any:
    tools, polygon = gedim.GeometryUtilities(gedim.GeometryUtilitiesConfig()), kind()
    vertices = np.vstack((corners.T, np.zeros(len(corners))))
    polygon.tolerance1_d, polygon.tolerance2_d, polygon.vertices = 1e-12, 1e-14, vertices
    polygon.measure, polygon.diameter = tools.polygon_area(vertices), tools.polygon_diameter(vertices)
    polygon.centroid = tools.polygon_centroid(vertices, polygon.measure)
    polygon.triangulation_vertices = [vertices[:, [0, i, i + 1]] for i in range(1, len(corners) - 1)]
    polygon.edges_length, polygon.edges_direction = tools.polygon_edge_lengths(vertices), [True] * len(corners)
    polygon.edges_tangent, polygon.edges_normal = tools.polygon_edge_tangents(vertices), tools.polygon_edge_normals(vertices)
    return polygon


def prepare(cells: Any, order: int) -> Callable[[], None]:
    """The work on convex cells (count, N, 2)."""
    if order == 1:
        family = polydim.vem.pcc
        kind, space = family.VEM_PCC_2D_Polygon_Geometry, family.VEM_PCC_2D_LocalSpace()
        reference = family.VEM_PCC_2D_ReferenceElement().create(order)
    else:
        family = polydim.vem.df_pcc
        kind, space = family.VEM_DF_PCC_2D_Polygon_Geometry, family.VEM_DF_PCC_2D_Velocity_LocalSpace()
        reference = family.VEM_DF_PCC_2D_Velocity_ReferenceElement().create(order)
    polygons, projection = [_geometry(kind, corners) for corners in cells], family.ProjectionTypes.pi_nabla

    def run() -> None:
        for polygon in polygons:
            space.compute_dofi_dofi_stabilization_matrix(space.create_local_space(reference, polygon), projection)

    return run
