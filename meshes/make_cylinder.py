"""Write cylinder.msh: the channel of Schäfer and Turek, 2.2 × 0.41, with a cylinder of radius 0.05 at (0.2, 0.2).

Needs `pip install gmsh`.
"""

from pathlib import Path

import gmsh

EDGES_ON_CYLINDER = 256
FAR_SIZE = 0.04

gmsh.initialize()
geo = gmsh.model.geo
box = [geo.addPoint(x, y, 0) for x, y in ((0, 0), (2.2, 0), (2.2, 0.41), (0, 0.41))]
bottom, outlet, top, inlet = sides = [geo.addLine(box[i - 4], box[i - 3]) for i in range(4)]
centre = geo.addPoint(0.2, 0.2, 0)
rim = [geo.addPoint(x, y, 0) for x, y in ((0.25, 0.2), (0.2, 0.25), (0.15, 0.2), (0.2, 0.15))]
arcs = [geo.addCircleArc(rim[i - 1], centre, rim[i]) for i in range(4)]
for arc in arcs:
    geo.mesh.setTransfiniteCurve(arc, EDGES_ON_CYLINDER // 4 + 1)
fluid = geo.addPlaneSurface([geo.addCurveLoop(sides), geo.addCurveLoop(arcs)])
geo.synchronize()

for name, curves in {"inlet": [inlet], "outlet": [outlet], "walls": [bottom, top], "cylinder": arcs}.items():
    gmsh.model.addPhysicalGroup(1, curves, name=name)
gmsh.model.addPhysicalGroup(2, [fluid], name="fluid")

near_size = 0.3142 / EDGES_ON_CYLINDER
size = gmsh.model.mesh.field.add("MathEval")
growing = f"{near_size} + 0.12 * (Sqrt((x - 0.2)^2 + (y - 0.2)^2) - 0.05)"
gmsh.model.mesh.field.setString(size, "F", f"Min({FAR_SIZE}, {growing})")
gmsh.model.mesh.field.setAsBackgroundMesh(size)
gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
gmsh.model.mesh.generate(2)
gmsh.write(str(Path(__file__).with_name("cylinder.msh")))
gmsh.finalize()
