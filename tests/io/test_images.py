"""PNG and TIFF files as people save them."""

import struct
import sys
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps
from scipy import ndimage

import fastvem as fv
from fastvem.io.images import read_light_pixels

Y, X = np.mgrid[:30, :40]
LIGHT = (np.hypot(X - 13, Y - 11) > 8.3) & (Y < 26)
GREY = Image.fromarray(np.uint8(255) * LIGHT)


def coloured(dark, light):
    return Image.fromarray(np.array([dark, light], np.uint8)[LIGHT * 1])


def with_palette():
    image = Image.fromarray(np.uint8(~LIGHT))
    image.putpalette([255, 255, 255, 0, 0, 0])
    return image


IMAGES = {
    **{mode: GREY.convert(mode) for mode in ("1", "L", "P", "LA", "RGB", "RGBA")},
    "white first in the palette": with_palette(),
    "labels": Image.fromarray(np.uint8(LIGHT)),
    "16 bits": Image.fromarray(np.where(LIGHT, 40000, 300).astype(np.uint16)),
    "16-bit labels": Image.fromarray(np.uint16(LIGHT)),
    "viridis": coloured((68, 1, 84), (253, 231, 37)),
    "black on nothing": coloured((0, 0, 0, 255), (0, 0, 0, 0)),
    "white on nothing": coloured((255, 255, 255, 0), (255, 255, 255, 255)),
    "anti-aliased": Image.fromarray(np.uint8(255 * ndimage.gaussian_filter(LIGHT * 1.0, 0.55))),
}


@pytest.mark.parametrize("extension", [".png", ".TIF"])
@pytest.mark.parametrize("kind", IMAGES)
def test_every_kind_of_pixel(tmp_path, kind, extension):
    IMAGES[kind].save(path := tmp_path / f"rock{extension}")
    np.testing.assert_array_equal(read_light_pixels(path), LIGHT)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_min_is_white(tmp_path, dtype):
    Image.fromarray((~LIGHT * 255).astype(dtype)).save(path := tmp_path / "rock.tiff")
    min_is_black = struct.pack("<HHII", 262, 3, 1, 1)
    path.write_bytes(path.read_bytes().replace(min_is_black, struct.pack("<HHII", 262, 3, 1, 0)))
    np.testing.assert_array_equal(read_light_pixels(path), LIGHT)


@pytest.mark.parametrize("name", ["rock.png", "rock.tif"])
def test_the_exif_orientation_is_applied_once(tmp_path, name):
    exif = Image.Exif()
    exif[274] = 6  # shown turned clockwise
    GREY.save(tmp_path / name, exif=exif)
    np.testing.assert_array_equal(read_light_pixels(tmp_path / name), np.rot90(LIGHT, -1))


@pytest.mark.parametrize(("level", "is_light"), [(0, False), (1, True), (40, False), (255, True)])
def test_one_level(tmp_path, level, is_light):
    Image.new("L", (3, 2), level).save(tmp_path / "plain.png")
    assert (read_light_pixels(tmp_path / "plain.png") == is_light).all()


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (Image.fromarray(np.uint8(X // 14)), "grey pixels"),
        (Image.fromarray(np.random.default_rng(0).integers(256, size=(30, 30), dtype=np.uint8)), "grey pixels"),
        (ImageOps.expand(GREY.convert("RGB"), 2, "red"), "colours"),
        (coloured((255, 0, 0), (0, 130, 0)), "colours"),
        (Image.fromarray(np.where(LIGHT, np.nan, 0).astype(np.float32)), "NaN"),
    ],
)
def test_what_is_not_two_phases_is_refused(tmp_path, image, message):
    image.save(tmp_path / "rock.tif")
    with pytest.raises(fv.MeshError, match=message):
        read_light_pixels(tmp_path / "rock.tif")


def test_several_pages_are_refused(tmp_path):
    GREY.save(tmp_path / "stack.tif", save_all=True, append_images=[GREY])
    with pytest.raises(fv.MeshError, match="several pages"):
        read_light_pixels(tmp_path / "stack.tif")


@pytest.mark.parametrize("name", ["rock.png", "rock.tif"])
@pytest.mark.parametrize("share", [0.01, 0.3, 0.7])
def test_a_truncated_file_is_refused(tmp_path, name, share):
    GREY.save(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: 1 + int(share * path.stat().st_size)])
    with pytest.raises(fv.MeshError, match="damaged"):
        read_light_pixels(path)


@pytest.mark.parametrize("width", [8_000, 12_000, 2**30])
def test_a_huge_declared_size_is_refused(tmp_path, width):
    GREY.save(path := tmp_path / "huge.png")
    data = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", width, width) + data[24:29]
    path.write_bytes(data[:12] + header + struct.pack(">I", zlib.crc32(header)) + data[33:])
    with pytest.raises(fv.MeshError, match="50,000,000"):
        read_light_pixels(path)


def test_read_mesh_points_to_from_image_and_a_missing_pillow_is_named(tmp_path, monkeypatch):
    GREY.save(tmp_path / "rock.png")
    with pytest.raises(fv.MeshError, match="from_image"):
        fv.read_mesh(tmp_path / "rock.png")
    monkeypatch.setitem(sys.modules, "PIL.Image", None)
    with pytest.raises(ImportError, match="pip install pillow"):
        read_light_pixels(tmp_path / "rock.png")
