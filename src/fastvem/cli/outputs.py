"""The files that `fastvem solve` writes."""

import os
from argparse import Namespace
from pathlib import Path

from .. import io
from ..io import pictures
from ..io.atomic import check_writable, replacing
from ..io.series import Series, is_series
from ..results.flow import Flow
from .arguments import UsageError


def check_outputs(options: Namespace) -> None:
    for path in (options.output, options.plot):
        if path and os.path.exists(path) and os.path.exists(options.mesh) and os.path.samefile(path, options.mesh):
            raise UsageError(f"{path} is the mesh itself, which would be lost. Write to another file.")
    if options.output is not None and is_series(options.output):
        if Series(options.output).folder.resolve() == Path(options.mesh).resolve().parent:
            raise UsageError(f"{options.mesh} is among the frames of {options.output}, and would be lost. Move it.")
    elif options.output is not None:
        io.check_output(options.output, with_data=True)
    if options.plot is not None:
        formats = sorted(set(pictures.matplotlib("backend_bases").FigureCanvasBase.get_supported_filetypes()) - {"pgf"})
        if _picture_format(options.plot) not in formats:
            raise UsageError(f"--plot is {options.plot!r}, but must end in one of .{', .'.join(formats)}.")
        check_writable(options.plot)


def _picture_format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _save_picture(flow: Flow, path: str) -> None:
    figure = pictures.matplotlib("figure").Figure(**pictures.figure_options(flow.mesh.points))
    flow.plot(ax=figure.add_subplot())
    with replacing(path) as file:
        figure.savefig(file, format=_picture_format(path), dpi=200, bbox_inches="tight")


def write_outputs(flow: Flow, options: Namespace) -> None:
    """A series has been written on the way."""
    if options.output and not is_series(options.output):
        flow.write(options.output)
    if options.plot:
        _save_picture(flow, options.plot)
