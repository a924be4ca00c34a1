"""Checks of a mesh's geometry by shapely, which shares no code with fastvem."""

import numpy as np
import shapely


def polygons_of(mesh):
    owners = np.repeat(np.arange(mesh.n_cells), np.diff(mesh.offsets))
    return shapely.polygons(shapely.linearrings(mesh.points[mesh.connectivity], indices=owners))


def length_of(mesh, name):
    start, end = mesh.points[mesh.boundaries[name].T]
    return np.hypot(*(end - start).T).sum()


def assert_tiles(mesh, domain):
    """Simple counter-clockwise cells whose unshared edges are the domain's outline: so no gap, overlap or wall."""
    cells = polygons_of(mesh)
    assert shapely.is_valid(cells).all()
    assert shapely.is_ccw(shapely.get_exterior_ring(cells)).all()
    assert np.diff(mesh.offsets).max() <= 500
    assert np.array_equal(np.unique(mesh.connectivity), np.arange(len(mesh.points)))

    corners = [cell.tolist() for cell in np.split(mesh.connectivity, mesh.offsets[1:-1])]
    edges = {edge for cell in corners for edge in zip(cell, cell[1:] + cell[:1], strict=True)}
    assert len(edges) == len(mesh.connectivity)
    start, end = mesh.points[np.array([edge for edge in edges if edge[::-1] not in edges]).T]
    round_off = 8 * np.spacing(np.abs(mesh.points).max())
    outline = domain.boundary
    shapely.prepare(outline)
    assert shapely.dwithin(outline, shapely.points((start + end) / 2), round_off).all()
    assert abs(np.hypot(*(end - start).T).sum() - domain.length) <= round_off * len(start)
    assert abs(shapely.area(cells).sum() - domain.area) <= round_off * domain.length
    assert set(map(tuple, shapely.get_coordinates(domain))) <= set(map(tuple, mesh.points))


def edge_lengths(mesh):
    return np.concatenate([np.hypot(*np.diff(cell.exterior.coords, axis=0).T) for cell in polygons_of(mesh)])


def voronoi_cells(seeds, domain):
    """GEOS's own construction, in the order of the seeds."""
    diagram = shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=domain, ordered=True)
    return shapely.intersection(shapely.get_parts(diagram), domain)


def assert_same_cells(mesh, expected, tolerance=1e-12):
    cells = polygons_of(mesh)
    assert len(cells) == len(expected)
    matches = shapely.STRtree(cells).query(shapely.point_on_surface(expected), "within")[1]
    assert shapely.hausdorff_distance(cells[matches], expected).max() < tolerance
