"""meshio's meshes, and the formats that only it reads."""
