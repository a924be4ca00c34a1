"""The permeability of a random, periodic pack of discs, from a shapely outline. It needs no Gmsh."""

import numpy as np
import shapely

import fastvem as fv


def pores(count: int = 30, radius: float = 0.06, seed: int = 0) -> shapely.Geometry:
    """The unit square less discs that keep clear of each other. A disc that leaves on one side enters on the other."""
    rng, centres = np.random.default_rng(seed), np.empty((0, 2))
    while len(centres) < count:
        centre = rng.random(2)
        if (np.hypot(*((centres - centre + 0.5) % 1 - 0.5).T) > 2.2 * radius).all():
            centres = np.vstack((centres, centre))
    shifts = np.mgrid[-1:2, -1:2].reshape(2, -1, 1).transpose(1, 2, 0)
    discs = shapely.buffer(shapely.points((centres + shifts).reshape(-1, 2)), radius)
    return shapely.box(0, 0, 1, 1) - shapely.union_all(discs)


def solve(domain: shapely.Geometry, cells: int = 8000) -> list[fv.Flow]:
    """The flows under a unit force along x and along y. They share one factorisation."""
    mesh = fv.generate.voronoi(cells, domain, lloyd=5).curved()
    mesh = mesh.make_periodic("left", "right").make_periodic("bottom", "top")
    problem = fv.Stokes(mesh, order=2, boundary={"left": fv.Periodic("right"), "bottom": fv.Periodic("top")})
    with problem.factorize() as factors:
        return [factors.solve(body_force=force) for force in ((1, 0), (0, 1))]


def permeability(domain: shapely.Geometry, cells: int = 8000) -> np.ndarray:
    """K in Darcy's law, mean velocity = K f / ν."""
    return np.column_stack([flow.velocity_integral() for flow in solve(domain, cells)])


def compare() -> dict[str, tuple[float, float]]:
    """A pack of one disc is a square array. The reference is that of `cylinder_array.py` at a solid fraction of 0.3."""
    one_disc = pores(count=1, radius=np.sqrt(0.3 / np.pi))
    return {"one disc: Kxx": (permeability(one_disc, cells=500)[0, 0], 1 / 102.8813)}


if __name__ == "__main__":
    domain = pores()
    print(f"porosity {domain.area:.4f}, permeability\n{permeability(domain)}")
    for name, (computed, reference) in compare().items():
        print(f"{name}: {computed:.9g}, reference {reference:.9g}")
