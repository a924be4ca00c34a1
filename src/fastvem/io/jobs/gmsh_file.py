"""A file, as Gmsh's library reads it."""

from typing import Any


def run(path: str) -> tuple[Any, Any, list[tuple[int, int, Any, Any]]]:
    """The nodes' numbers and coordinates, and blocks of elements: their entity, type, numbers and nodes."""
    try:
        import gmsh

        # The module can be imported without its library, and then lacks the library's functions.
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    except (OSError, AttributeError) as error:
        raise ImportError(f"its library cannot be loaded: {error}", name="gmsh") from None
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.merge(path)
    mesh = gmsh.model.mesh
    ids, coordinates, _ = mesh.getNodes()
    blocks = [
        (entity, int(code), numbers.copy(), nodes.copy())
        for dimension, entity in gmsh.model.getEntities()
        for code, numbers, nodes in zip(*mesh.getElements(dimension, entity), strict=True)
    ]
    return ids.copy(), coordinates.copy(), blocks
