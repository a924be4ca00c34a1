"""Polygons and how they join: checks, triangulation, spatial search, Delaunay and Voronoi."""
