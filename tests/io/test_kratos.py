"""Kratos's model parts, as GiD and meshio write them."""

import meshio
import numpy as np

from fastvem import io
from mesh_samples import changed, read_data
from samples.kratos import MDPA
from samples.shape import NUMBERED, POINTS_3D, TRIANGLES, Sample, listed


def test_what_meshio_writes_with_data(tmp_path):
    meshio.write(tmp_path / "a.mdpa", meshio.Mesh(POINTS_3D, [("triangle", TRIANGLES)], {"speed": np.arange(6.0)}))
    Sample("", TRIANGLES).check(io.read(tmp_path / "a.mdpa"))


def test_without_parts_the_properties_are_names(tmp_path):
    text = MDPA.partition("Begin SubModelPart")[0]
    text = text.replace("1 0 60 10\n2 0 10 20\n3 0 20 30", "1 1 60 10\n2 2 10 20\n3 2 20 30")
    Sample("", boundaries=NUMBERED).check(read_data(tmp_path, "a.mdpa", text))


def test_a_part_in_another_has_both_names(tmp_path):
    inner = "Begin SubModelPart far\nBegin SubModelPartConditions\n3\nEnd SubModelPartConditions\nEnd SubModelPart\n"
    record = read_data(tmp_path, "a.mdpa", changed("kratos.mdpa", ("Part 2\n", f"Part 2 // floor\n{inner}")))
    assert listed(record.boundaries)["2.far"] == [[1, 2]]


def test_data_that_is_named_like_markers_is_reported(tmp_path):
    data = "".join(f"Begin ConditionalData {name}\n1 4\n2 5\nEnd ConditionalData\n" for name in ("PRESSURE", "BC_TAG"))
    assert "left out: 'BC_TAG'." in read_data(tmp_path, "a.mdpa", MDPA + data).warnings[0]
