"""XDMF's references and raw binary items."""

import numpy as np
import pytest

import fastvem as fv
from mesh_samples import SAMPLES, assert_refused, changed, read_data, refused_on_purpose
from samples.shape import POINTS_3D, XYZ

POINTS_ITEM = f'<DataItem Dimensions="6 3" Format="XML">\n{XYZ}</DataItem>'


def read_with_raw_points(folder, attributes, data):
    (folder / "points.bin").write_bytes(data)
    item = f'<DataItem Dimensions="6 3" Format="Binary" {attributes}>points.bin</DataItem>'
    return read_data(folder, "a.xdmf", changed("mesh.xdmf", (POINTS_ITEM, item)))


@pytest.mark.parametrize(
    ("attributes", "dtype", "skipped"),
    [("", "=f4", 0), ('Precision="8" Endian="Big"', ">f8", 0), ('Endian="Little" Seek="5"', "<f4", 5)],
)
def test_raw_items_are_floats_of_four_bytes_unless_they_say_otherwise(tmp_path, attributes, dtype, skipped):
    data = bytes(skipped) + POINTS_3D.astype(dtype).tobytes()
    SAMPLES["mesh.xdmf"].check(read_with_raw_points(tmp_path, attributes, data))


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ('Precision="1"', "unknown type 'float' of '1' bytes"),
        ('Precision="4"', r"in points\.bin: .*holds more than"),
        (f'Seek="{"9" * 5000}"', "offset or compression"),
        ('Compression="Zlib"', "offset or compression"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_of_raw_items_are_refused(tmp_path, attributes, message):
    with pytest.raises(fv.MeshError, match=message, check=refused_on_purpose):
        read_with_raw_points(tmp_path, attributes, POINTS_3D.astype(np.float64).tobytes())


@pytest.mark.parametrize("form", ['<DataItem Reference="{}"/>', '<DataItem Reference="XML">\n{}\n</DataItem>'])
def test_a_reference_is_an_xpath_in_the_attribute_or_in_the_text(tmp_path, form):
    named = POINTS_ITEM.replace("<DataItem", '<DataItem Name="xyz"')
    reference = form.format("/Xdmf/Domain/DataItem[@Name='xyz']")
    data = changed("mesh.xdmf", (POINTS_ITEM, reference), ("<Domain>", f"<Domain>{named}"))
    SAMPLES["mesh.xdmf"].check(read_data(tmp_path, "a.xdmf", data))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (POINTS_ITEM, '<DataItem Reference="/Xdmf/Domain[@"/>', "cannot be followed"),
        ('Format="XML"', 'Format="TIFF"', "Format 'tiff' of a <DataItem> is not known"),
        ('Format="XML"', 'ItemType="HyperSlab"', "is a slab"),
    ],
)
def test_faults_are_refused(tmp_path, old, new, message):
    assert_refused(tmp_path, "mesh.xdmf", old, new, message)
