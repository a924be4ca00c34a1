"""DOLFIN XML."""

from samples.shape import BOTTOM, HALVES, TRIANGLES, Sample, point_lines


def entries(tag, rows, keys, head=""):
    lines = (" ".join(f'{key}="{value}"' for key, value in zip(keys, row, strict=True)) for row in rows)
    return f'{head} size="{len(rows)}">\n' + "".join(f"<{tag} {line}/>\n" for line in lines)


def function(dimension, values, tag="mesh_function", name=""):
    head = f'<{tag} name="{name}" type="uint" dim="{dimension}"'
    return entries("entity", list(enumerate(values)), ("index", "value"), head) + f"</{tag}>\n"


def collection(dimension, rows):
    head = f'<mesh_value_collection type="uint" dim="{dimension}"'
    return entries("value", rows, ("cell_index", "local_entity", "value"), head) + "</mesh_value_collection>\n"


def document(body):
    return f'<?xml version="1.0"?>\n<dolfin xmlns:dolfin="http://fenicsproject.org">\n{body}</dolfin>\n'


def mesh(inside="", cells=TRIANGLES, shape="triangle"):
    vertices = point_lines('<vertex index="{i}" x="{x}" y="{y}"/>', 0)
    keys = ["index", *(f"v{corner}" for corner in range(len(cells[0])))]
    listed = entries(shape, [[index, *cell] for index, cell in enumerate(cells)], keys, "<cells")
    head = f'<mesh celltype="{shape}" dim="2">\n<vertices size="6">\n'
    return document(f"{head}{vertices}</vertices>\n{listed}</cells>\n{inside}</mesh>\n")


MARKED = {"1": [[0, 5]], "2": BOTTOM}
# A triangle's edge has the number of the vertex opposite.
FACETS = [(1, 1, 1), (0, 2, 2), (2, 2, 2)]
DOMAINS = f"<domains>\n{collection(1, FACETS)}{collection(2, [(0, 0, 7), (1, 0, 7), (2, 0, 8), (3, 0, 8)])}</domains>\n"
SAMPLES = {"dolfin.xml": Sample(mesh(DOMAINS), TRIANGLES, MARKED, HALVES)}
