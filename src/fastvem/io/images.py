"""PNG and TIFF files of two phases, as light and dark pixels."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fastvem_kernels.arrays import Floats, Mask

from ..errors import FastVEMError, MeshError, import_extra
from .files import check_readable

MOST_PIXELS = 50_000_000
_EXTENSIONS = (".png", ".tif", ".tiff")
_PHOTOMETRIC, _MIN_IS_WHITE = 262, 0
# Shares of the contrast: how far a pixel may be from light or dark, or from any blend of the two.
_PURE, _BLENDED = 0.2, 0.15
_BLUR = 3  # pixels from an edge that anti-aliasing may reach
_SEGMENT = "Segment it into black and white first, as with a threshold in ImageJ."


def is_image(path: str | PathLike[str]) -> bool:
    return Path(path).suffix.lower() in _EXTENSIONS


def check_pixels(width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise MeshError(
            f"the image has {width:,} × {height:,} pixels, but the limit is {MOST_PIXELS:,} in all. "
            "Crop it, or scale it down."
        )


def _check_colours(image: Any) -> None:
    """All must be blends of two that differ in brightness."""
    if counted := image.getcolors(2**16):
        colours = np.array([colour for _, colour in counted], float)
        brightness = colours @ (0.299, 0.587, 0.114)
        dark, light = colours[[brightness.argmin(), brightness.argmax()]]
        shares = (brightness - brightness.min()) / max(np.ptp(brightness), 1e-9)
        astray = np.abs(dark + shares[:, None] * (light - dark) - colours).max()
        if astray <= _BLENDED * np.abs(light - dark).max() and np.ptp(brightness) >= 0.05 * np.abs(light - dark).max():
            return
    raise MeshError(f"its colours are not just a light and a dark one. {_SEGMENT}")


def _brightness(image: Any, pillow: Any) -> tuple[Any, float]:
    """Each pixel's level as it is shown, and the level from which an image of just one is light."""
    is_inverted = getattr(image, "tag_v2", {}).get(_PHOTOMETRIC) == _MIN_IS_WHITE
    import_extra("PIL.ImageOps", "mesh", "Reading an image").exif_transpose(image, in_place=True)
    if image.mode.startswith(("I", "F")):
        levels = np.asarray(image, np.float32)
        # Pillow itself inverts only up to 8 bits.
        return (-levels, 0) if is_inverted else (levels, 0.5)
    if image.has_transparency_data:
        layer = image.convert("RGBA")
        for background in ("white", "black"):  # White shapes on nothing show only on black.
            image = pillow.alpha_composite(pillow.new("RGBA", layer.size, background), layer)
            if not image.getcolors(1):
                break
    if image.mode not in ("1", "L"):
        _check_colours(image := image.convert("RGB"))
    levels = np.asarray(image.convert("L"), np.float32)
    return levels, 1 if levels.max() == 1 else 128


def _threshold(levels: Floats) -> Mask:
    """Half way between dark and light. Levels in between must be the blur of an edge."""
    from scipy.ndimage import maximum_filter, minimum_filter

    shares = (levels - levels.min()) / np.ptp(levels)
    is_light = shares > 0.5
    if (is_grey := np.abs(shares - 0.5) < 0.5 - _PURE).any():
        on_edge = maximum_filter(is_light, 2 * _BLUR + 1) != minimum_filter(is_light, 2 * _BLUR + 1)
        if (astray := is_grey if is_grey.mean() > 0.4 else is_grey & ~on_edge).any():
            row, column = np.unravel_index(astray.argmax(), astray.shape)
            raise MeshError(
                f"it has grey pixels that are not the blur of an edge, as in row {row}, column {column}. {_SEGMENT}"
            )
    return np.asarray(is_light)


def _light_pixels(file: BinaryIO) -> Mask:
    pillow = import_extra("PIL.Image", "mesh", "Reading an image")
    try:
        image = pillow.open(file, formats=("PNG", "TIFF"))
    except pillow.DecompressionBombError:
        raise MeshError(f"the image has over {MOST_PIXELS:,} pixels, the limit. Crop it, or scale it down.") from None
    except pillow.UnidentifiedImageError:
        raise MeshError(
            "it is damaged, or is no PNG or TIFF that Pillow reads. Save it again as an 8-bit PNG."
        ) from None
    with image:
        check_pixels(*image.size)
        if getattr(image, "is_animated", False):
            raise MeshError(
                "it has several pages or frames, but the flow is 2D. Save one of them as a file of its own."
            )
        levels, light = _brightness(image, pillow)
    if not np.isfinite(levels).all():
        raise MeshError(f"some of its pixels are NaN or infinite. {_SEGMENT}")
    return _threshold(levels) if np.ptp(levels) else np.asarray(levels >= light)


def read_light_pixels(path: str | PathLike[str]) -> Mask:
    """True where the image is light, with row 0 at the top. Errors leave it to the caller to name the file."""
    check_readable(Path(path))
    try:
        # Pillow warns of odd metadata, and of sizes that are refused here.
        # Given a name, it maps a TIFF into memory, and scrambles one that is to be turned.
        with warnings.catch_warnings(action="ignore"), open(path, "rb") as file:
            return _light_pixels(file)
    except (FastVEMError, MemoryError):
        raise
    except Exception as error:
        raise MeshError(f"it cannot be read ({error}). It is probably truncated or damaged: save it again.") from error
