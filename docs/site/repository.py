"""MkDocs hooks that bring in what lies outside docs/: the README, and each file that a page links to.

Pages link as the repository is laid out. Only the site's copy of a link is rewritten.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
README = ROOT / "README.md"
# Code comes first, so that what only looks like a link in it is passed over.
CODE_OR_LINK = re.compile(r"```.*?```|`[^`\n]*`|\]\((?!\w+:)(?P<path>[^)#\s]+)", re.DOTALL)
LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml", ".cff": "yaml", ".ipynb": "json"}
PICTURES = {".png", ".svg", ".gif", ".jpg"}


def on_files(files, config):
    files.append(File.generated(config, "index.md", abs_src_path=str(README)))
    waiting = [target for page in files.documentation_pages() for target in _targets(Path(page.abs_src_path))]
    while waiting:
        target = waiting.pop()
        address = _address(target)
        if address in files.src_uris or not target.exists():
            continue
        if target.is_dir():
            waiting += _entries(target)
        content = target.read_bytes() if target.suffix in PICTURES else _page(target)
        files.append(File.generated(config, address, content=content))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri.startswith("source/"):
        return markdown
    folder = Path(page.file.abs_src_path).parent

    def rewritten(match):
        if not match["path"]:
            return match[0]
        return "](" + _link(page.file.src_uri, (folder / match["path"]).resolve())

    return CODE_OR_LINK.sub(rewritten, markdown)


def _targets(page: Path) -> list[Path]:
    matches = CODE_OR_LINK.finditer(page.read_text(encoding="utf-8"))
    return [(page.parent / match["path"]).resolve() for match in matches if match["path"]]


def _entries(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__pycache__")))


def _address(target: Path) -> str:
    """Where the site keeps a file or folder of the repository."""
    if target == README:
        return "index.md"
    if target.is_relative_to(DOCS) and target.suffix != ".py" and not target.is_dir():
        return target.relative_to(DOCS).as_posix()
    # MkDocs leaves out names that start with a dot.
    name = "/".join(part.lstrip(".") for part in target.relative_to(ROOT).parts)
    return f"source/{name}" if target.suffix in PICTURES else f"source/{name}.md"


def _link(start: str, target: Path) -> str:
    return posixpath.relpath(_address(target), posixpath.dirname(start) or ".")


def _page(target: Path) -> str:
    """A page that lists a folder or shows a file. The search leaves it out."""
    if target.is_dir():
        body = "\n".join(f"- [`{entry.name}`]({_link(_address(target), entry)})" for entry in _entries(target))
    else:
        text = target.read_text(encoding="utf-8", errors="replace")
        body = f"``````{LANGUAGES.get(target.suffix, 'text')}\n{text.rstrip()}\n``````"
    name = target.relative_to(ROOT).as_posix()
    return f"---\ntitle: {name}\nsearch:\n  exclude: true\nhide: [navigation, toc]\n---\n# `{name}`\n\n{body}\n"
