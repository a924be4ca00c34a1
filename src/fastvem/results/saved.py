"""The file of a saved flow: its version, and its mesh, solution and report."""

import os
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..discrete.saved import restored_solution, stored_solution
from ..discrete.solution import Solution
from ..errors import MeshError
from ..io.archive import Archive, damaged, write_archive
from ..mesh.parts import MeshParts
from ..mesh.saved import restored_mesh, stored_mesh
from .report import Report, Round

VERSION = 1


def save(path: str | PathLike[str], parts: MeshParts, solution: Solution, report: Report) -> None:
    (of_mesh, mesh_arrays), (of_solution, arrays) = stored_mesh(parts), stored_solution(solution)
    header = {"version": VERSION, "mesh": of_mesh, "solution": of_solution, "report": asdict(report)}
    write_archive(path, header, mesh_arrays | arrays)


def _report(stored: dict[str, Any]) -> Report:
    rounds = tuple(Round(*row) for row in stored["rounds"])
    return replace(Report(**stored), rounds=rounds, residuals=tuple(stored["residuals"]))


def _contents(archive: Archive) -> tuple[MeshParts, Solution, Report]:
    try:
        if (version := archive.header["version"]) != VERSION:
            raise MeshError(
                f"it has the format version {version!r}, but this fastvem reads only up to {VERSION}. Upgrade fastvem."
            )
        parts = restored_mesh(archive)
        return parts, restored_solution(archive, parts.topology), _report(archive.header["report"])
    except MeshError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise damaged(f"its header is not as fastvem writes it ({type(error).__name__}: {error})") from None


def load(path: str | PathLike[str]) -> tuple[MeshParts, Solution, Report]:
    try:
        return _contents(Archive(Path(path)))
    except MeshError as error:
        error.args = (f"{os.fspath(path)}: {error}",)
        raise
