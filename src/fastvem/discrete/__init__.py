"""From a mesh to a linear system and back: nodes, assembly, the system, the solution."""
