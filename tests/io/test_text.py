"""Every format gives its mesh, however its text was saved."""

import re

import numpy as np
import pytest

import fastvem as fv
from fastvem import io
from mesh_samples import SAMPLES, TEXT_SAMPLES, assert_refused, changed, read_data


def between_lines(text, filler):
    first, _, rest = text.partition("\n")
    return f"{first}\n" + rest.replace("\n", f"\n{filler}\n")


WAYS_TO_SAVE = {
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "padded lines": lambda text: text.replace("\n", " \n  "),
    "blank lines": lambda text: "\n" + between_lines(text, " "),
    "Fortran exponents": lambda text: text.replace("1.25", "0.125D+01").replace("2.5", "25d-1"),
    "no last newline": str.rstrip,
    "end-of-file mark": lambda text: text + "\x1a",
}
XML = (".vtu", ".vtp", ".xdmf", ".xml")
PLAIN = [name for name in TEXT_SAMPLES if not name.endswith(XML)]


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_the_mesh_and_prints_nothing(tmp_path, capfd, name):
    SAMPLES[name].check(io.read(SAMPLES[name].save(tmp_path / name)))
    SAMPLES[name].check(io.read(SAMPLES[name].save(tmp_path / name.upper())))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_ways_of_saving_text_give_the_same_mesh(tmp_path, way):
    for name in TEXT_SAMPLES:
        sample = SAMPLES[name]
        sample.check(io.read(sample.save(tmp_path / name, WAYS_TO_SAVE[way](sample.data))))


@pytest.mark.parametrize("name", TEXT_SAMPLES)
def test_comments_are_passed_over(tmp_path, name):
    sample = SAMPLES[name]
    comments = ["<!-- 1 2 -->"] if name.endswith(XML) else ["# 1 2", "% it's 3", " // 4", "! 5"]
    for comment in comments + ["** 6"] * name.endswith(".inp"):
        text = between_lines(sample.data, comment) + comment
        sample.check(io.read(sample.save(tmp_path / name, text)))


@pytest.mark.parametrize("name", PLAIN)
def test_comments_may_end_a_line(tmp_path, name):
    sample, marker = SAMPLES[name], "%" if name.endswith(".su2") else "#"
    sample.check(io.read(sample.save(tmp_path / name, sample.data.replace("\n", f" {marker} 1 note\n"))))


@pytest.mark.parametrize("name", PLAIN)
@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_keywords_may_have_any_letter_case(tmp_path, name, case):
    sample = SAMPLES[name]
    text = re.sub("(?i)entrée|fluid", lambda found: found[0].lower(), case(sample.data))
    text = text.replace("cellentityids", "CellEntityIds").replace("CELLENTITYIDS", "CellEntityIds")
    sample.check(io.read(sample.save(tmp_path / name, text)))


@pytest.mark.parametrize("name", [name for name in PLAIN if "1.25" in SAMPLES[name].data])
def test_a_bad_number_is_refused_with_its_line(tmp_path, name):
    line = SAMPLES[name].data.partition("1.25")[0].count("\n") + 1
    assert_refused(tmp_path, name, "1.25", "1.2x5", f"^line {line}: '1.2x5' stands where a number should")


def test_a_decimal_comma_is_named(tmp_path):
    assert_refused(tmp_path, "mesh.off", "1.25", "1,25", "line 4: '1,25'.*decimal points")
    assert_refused(tmp_path, "abaqus.inp", "1.25, 0.0", "1,25, 0,0", "line 6: its 5 numbers are not a node")


def test_a_name_may_hold_a_comment_sign(tmp_path):
    assert "wall #1 %" in read_data(tmp_path, "a.msh", changed("2.2.msh", ("entrée", "wall #1 %"))).boundaries
    assert "wall#1" in read_data(tmp_path, "a.su2", changed("mesh.su2", ("entrée", "wall#1"))).boundaries


def test_a_long_file_is_read_whole_and_its_last_line_is_found(tmp_path):
    points = np.random.default_rng(0).normal(size=(20_000, 3)).tolist()
    text = f"OFF\n{len(points)} 1 0\n" + "".join(f"{x} {y} {z}\n" for x, y, z in points)
    assert read_data(tmp_path, "a.off", text + "3 0 1 2").points.tolist() == points
    with pytest.raises(fv.MeshError, match="line 20002: 'x'"):
        read_data(tmp_path, "a.off", text.rpartition(" ")[0] + " x\n3 0 1 2")


def test_damaged_utf_16_is_refused(tmp_path):
    with pytest.raises(fv.MeshError, match="UTF-16 text, but is damaged"):
        read_data(tmp_path, "a.off", SAMPLES["mesh.off"].data.encode("utf-16")[:-1])
