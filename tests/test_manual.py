"""The manual's code runs, its links lead somewhere, and it covers every public name."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import fastvem as fv
from fastvem.cli import main

matplotlib.use("agg")
ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"
PAGES = {"README.md": ROOT / "README.md"} | {
    page.relative_to(DOCS).as_posix(): page for page in sorted(DOCS.rglob("*.md"))
}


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
    """An entry brings its members along."""
    text = "".join(page.read_text(encoding="utf-8") for page in (DOCS / "api").glob("*.md"))
    assert sorted(re.findall(r"^::: fastvem\.(\w+)$", text, re.MULTILINE)) == sorted(fv.__all__)
