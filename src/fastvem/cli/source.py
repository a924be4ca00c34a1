"""The mesh that a command works on: from a mesh file, or from an image."""

import re
import warnings
from argparse import Namespace
from typing import Any

from ..errors import MeshError, MeshWarning
from ..generate import from_image
from ..io.images import is_image, read_light_pixels
from ..io.parsing.elements import CORNERS_ONLY
from ..mesh import Mesh, read_mesh
from .arguments import UsageError


def _read(options: Namespace) -> Mesh:
    if not options.curved:
        return read_mesh(options.mesh)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f".*{re.escape(CORNERS_ONLY)}", MeshWarning)
        return read_mesh(options.mesh).curved()


def load(options: Namespace) -> tuple[Mesh, dict[str, Any]]:
    """Also what is to be said of an image; nothing for a mesh file."""
    if not is_image(options.mesh):
        if options.pixel is not None or options.fluid is not None:
            raise UsageError(f"--pixel and --fluid are for a PNG or TIFF image, not {options.mesh}. Leave them out.")
        return _read(options), {}
    phase, pixel = options.fluid or "light", 1.0 if options.pixel is None else options.pixel
    try:
        fluid = read_light_pixels(options.mesh) == (phase == "light")
        if not fluid.any():
            other = "dark" if phase == "light" else "light"
            raise MeshError(f"it has no {phase} pixel, and so no fluid. If the fluid is {other}, add --fluid {other}.")
        return from_image(fluid, pixel), {"fluid": phase, "porosity": float(fluid.mean()), "pixel": pixel}
    except MeshError as error:
        error.args = (f"{options.mesh}: {error}",)
        raise
