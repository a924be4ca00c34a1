"""Draws the pictures of the README, the page on meshes and the gallery: `python docs/figures.py [NAME ...]`."""

import re
import shutil
import sys
from contextlib import chdir
from functools import partial
from importlib import import_module
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator
from PIL import Image

import fastvem as fv

DOCS = Path(__file__).resolve().parent

# Example: how to get a flow from its module, and the field to show.
GALLERY = {
    "cylinder": (lambda script: script.solve(), "speed"),
    "poiseuille": (lambda script: script.solve(1, {"in": fv.Inflow(1)}), "speed"),
    "couette": (lambda script: script.circular(), "speed"),
    "cavity": (lambda script: script.solve(), "speed"),
    "confined_cylinder": (lambda script: script.solve(), "pressure"),
    "l_shape": (lambda script: script.solve(16), "shear_rate"),
    "junction": (lambda script: script.solve(), "speed"),
    "shallow_channel": (lambda script: script.past_a_pillar(), "speed"),
    "rock": (lambda script: script.solve(script.rock())[0], "speed"),
    "cylinder_array": (lambda script: script.solve(0.3), "speed"),
    "disc_pack": (lambda script: script.solve(script.pores())[0], "speed"),
    "sinking_block": (lambda script: script.solve(), "shear_rate"),
    "inclusion": (lambda script: script.solve(), "pressure"),
    "mantle": (lambda script: script.sol_cx(), "speed"),
    "sphere_in_tube": (lambda script: script.solve(), "speed"),
    "shear_thinning": (lambda script: script.solve(), "speed"),
}
WITH_CELLS = {"poiseuille", "couette", "l_shape", "shear_thinning"}  # The others show streamlines.
LIGHT = ListedColormap(plt.colormaps["YlGnBu"](np.linspace(0.03, 0.7, 256)))  # Black lines show on all of it.
WINDOWS = {"cylinder": (0, 0, 1, 0.41), "sphere_in_tube": (0, -0.8, 1, 0.8)}  # x0, y0, x1, y1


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


def round_ticks(bar: plt.Axes) -> None:
    """In place of the ends of the bands."""
    low, high = bar.get_ylim()
    bar.set_yticks([tick for tick in MaxNLocator(5).tick_values(low, high) if low <= tick <= high])
    bar.minorticks_off()


def example(name: str) -> None:
    (solve, field), script = GALLERY[name], import_module(f"examples.{name}")
    flow = solve(script)
    x0, y0, x1, y1 = WINDOWS.get(name, (*flow.mesh.points.min(axis=0), *flow.mesh.points.max(axis=0)))
    height = min(4.4, 0.8 + 5 * (y1 - y0) / (x1 - x0))
    figure, ax = plt.subplots(figsize=(6.4, height), dpi=100, layout="compressed")
    flow.plot(field, ax, levels=16, cmap=None if field == "pressure" else LIGHT, cells=name in WITH_CELLS)
    round_ticks(figure.axes[-1])
    if name not in WITH_CELLS:
        flow.plot("streamlines", ax, levels=6 if name == "junction" else 14)
    if name == "sinking_block":
        ax.plot(*script.BLOCK.exterior.xy, color="firebrick")
    if name in WINDOWS:
        ax.set(xlim=(x0, x1), ylim=(y0, y1))
    figure.canvas.draw()
    # Bands of colour fit a small palette, which makes the file several times smaller.
    picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    picture.quantize(96, Image.Quantize.FASTOCTREE).save(DOCS / "images" / f"{name}.png", optimize=True)
    plt.close(figure)


def vortex_street() -> None:
    with chdir(DOCS / "images"):
        run_path(str(DOCS.parent / "examples" / "vortex_street.py"), run_name="__main__")


if __name__ == "__main__":
    sys.path.insert(0, str(DOCS.parent))  # for `examples`
    plt.switch_backend("agg")
    drawings = {"flow": readme_picture, "generators": generators, "vortex_street": vortex_street}
    drawings |= {name: partial(example, name) for name in GALLERY}
    for name in sys.argv[1:] or drawings:
        drawings[name]()
