"""The cylinder of Schäfer and Turek in the Stokes limit: from a Gmsh file to a drag and a ParaView file."""

from pathlib import Path

import fastvem as fv

mesh = fv.read_mesh(Path(__file__).parent.parent / "meshes" / "cylinder.msh")
problem = fv.Stokes(mesh, order=2, viscosity=1e-3, boundary={"inlet": fv.Inflow(0.3), "outlet": fv.Pressure(0)})
flow = problem.solve()
drag, lift = 500 * flow.force("cylinder")
print(f"drag coefficient {drag:.6f}, reference 3.142427")
flow.write("cylinder.vtu")
