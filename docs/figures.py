"""Draws the pictures of the README, the page on meshes and the reference flows: `make figures`."""

import re
import shutil
from contextlib import chdir
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import shapely

import fastvem as fv

DOCS = Path(__file__).resolve().parent


def readme_picture() -> None:
    code = re.findall(r"```python\n(.*?)```", (DOCS.parent / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    with TemporaryDirectory() as folder, chdir(folder):
        exec(code, {})
        shutil.copy("flow.png", DOCS / "images" / "flow.png")


def generators() -> None:
    outline = shapely.box(0, 0, 1, 1) - shapely.box(0.6, 0.6, 1, 1) - shapely.Point(0.35, 0.35).buffer(0.15)
    meshes = {
        "squares(6)": fv.generate.squares(6),
        "triangles(6)": fv.generate.triangles(6),
        "hexagons(6)": fv.generate.hexagons(6),
        "diamonds(4)": fv.generate.diamonds(4),
        "random_polygons(40)": fv.generate.random_polygons(40),
        "voronoi(60)": fv.generate.voronoi(60),
        "voronoi(80, outline, lloyd=10)": fv.generate.voronoi(80, outline, lloyd=10),
        "triangles(6).dual()": fv.generate.triangles(6).dual(),
    }
    figure, axes = plt.subplots(2, 4, figsize=(11, 5.8), layout="constrained")
    for ax, (title, mesh) in zip(axes.flat, meshes.items(), strict=True):
        fv.Mesh.from_offsets(mesh.points, mesh.connectivity, mesh.offsets).plot(ax)
        ax.set_title(title, family="monospace", size=10)
        ax.set_axis_off()
    figure.savefig(DOCS / "images" / "generators.png", dpi=100)


def examples() -> None:
    for name in ("inclusion", "shallow_channel", "sphere_in_tube", "vortex_street"):
        with chdir(DOCS / "images"):
            run_path(str(DOCS.parent / "examples" / f"{name}.py"), run_name="__main__")


if __name__ == "__main__":
    readme_picture()
    generators()
    examples()
