"""PolyDiM's cell kernels: its Poisson element at order 1, and its divergence-free Stokes element above.

Only its projectors and stabilisation are timed. Its geometry is prepared beforehand, and it forms no stiffness or
divergence matrix, load or condensation, all of which fastvem's time includes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pypolydim import gedim, polydim


def _geometry(cells: Any) -> Any:
    tools, data = gedim.GeometryUtilities(gedim.GeometryUtilitiesConfig()), gedim.MeshUtilities.MeshGeometricData2D()
    polygons = [np.vstack((corners.T, np.zeros(len(corners)))) for corners in cells]
    corners = cells.shape[1]
    data.cell2_ds_vertices, data.cell2_ds_areas = polygons, [*map(tools.polygon_area, polygons)]
    data.cell2_ds_centroids = [*map(tools.polygon_centroid, polygons, data.cell2_ds_areas)]
    data.cell2_ds_diameters = [*map(tools.polygon_diameter, polygons)]
    data.cell2_ds_triangulations = [[polygon[:, [0, i, i + 1]] for i in range(1, corners - 1)] for polygon in polygons]
    data.cell2_ds_edge_lengths = [*map(tools.polygon_edge_lengths, polygons)]
    data.cell2_ds_edge_tangents = [*map(tools.polygon_edge_tangents, polygons)]
    data.cell2_ds_edge_normals = [*map(tools.polygon_edge_normals, polygons)]
    data.cell2_ds_edge_directions = [[True] * corners] * len(polygons)
    return data


def prepare(cells: Any, order: int) -> Callable[[], None]:
    """The work on convex cells (count, N, 2)."""
    if order == 1:
        space = polydim.pde_tools.local_space_pcc_2_d
        method, stabilise = space.MethodTypes.vem_pcc, space.stabilization_matrix
    else:
        space = polydim.pde_tools.local_space_df_pcc_2_d
        method, stabilise = space.MethodTypes.vem_df_pcc_full, space.velocity_stabilization_matrix
    reference, geometry = space.create_reference_element(method, order), _geometry(cells)

    def run() -> None:
        for cell in range(len(cells)):
            stabilise(reference, space.create_local_space(1e-12, 1e-14, geometry, cell, reference))

    return run
