"""The manual's code runs, its links lead somewhere, and it covers every public name."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import fastvem as fv
from fastvem.cli import main
from support import public_names

matplotlib.use("agg")
ROOT = Path(__file__).parent.parent
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)


@pytest.mark.usefixtures("in_a_clone")
@pytest.mark.parametrize("page", ["README.md", "tutorial.md", "meshes.md"])
def test_code_runs_and_prints_what_it_says(page, capsys):
    code = "\n".join(blocks(page, "python"))
    exec(code, {})
    promised = re.findall(r"^print\(.*?(?:  # (.*))?$", code, re.MULTILINE)
    printed = capsys.readouterr().out.splitlines()
    assert len(printed) >= len(promised)
    assert [line for line, promise in zip(printed, promised, strict=False) if promise] == list(filter(None, promised))


@pytest.mark.usefixtures("in_a_clone")
def test_commands_run():
    assert [main(shlex.split(line)[1:]) for line in blocks("command-line.md", "sh")[0].splitlines()] == [0, 0]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", PAGES[page].read_text(encoding="utf-8"))
    assert [link for link in links if not (PAGES[page].parent / link).exists()] == []


def test_the_reference_has_every_public_name():
    words = set(re.findall(r"\w+", PAGES["reference.md"].read_text(encoding="utf-8")))
    assert {*fv.__all__, *(name.rpartition(".")[2] for name in public_names())} - words == set()
