"""The flags. What is typed is only ever read as a name or as numbers."""

import argparse
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from .. import __version__

_CONDITIONS = {
    "velocity": ("NAME=U,V", "this velocity"),
    "inflow": ("NAME=PEAK", "a parabolic profile into the domain"),
    "pressure": ("NAME=P", "an open end at this pressure"),
    "traction": ("NAME=TX,TY", "this force on a unit of area; 0,0 is a free surface"),
    "slip-length": ("NAME=L", "a wall with Navier's partial slip"),
    "pressure-drop": ("NAME=DP", "by so much the pressure on this periodic side exceeds that on the other"),
}
_MATERIALS = {
    "viscosity": ("VALUE", "dynamic viscosity (default: 1)"),
    "power-law": ("K,N", "the viscosity K rate^(N - 1) of the shear rate"),
    "carreau": ("NU0,NUINF,TIME,N", "the viscosity NUINF + (NU0 - NUINF) (1 + (TIME rate)^2)^((N - 1) / 2)"),
    "density": ("VALUE", "gives the fluid inertia (default: none, which is Stokes flow)"),
    "resistance": ("VALUE", "viscosity / permeability, or 12 viscosity / depth^2 in a shallow channel (default: 0)"),
    "body-force": ("FX,FY", "force on a unit of volume"),
}
_TIMES = {
    "end": "follow the flow until then",
    "step": "the step (default: chosen and adjusted on the way)",
    "every": "between the frames of -o FILE.pvd (default: each step)",
}


class UsageError(Exception):
    """The command line itself is wrong."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See `{self.prog} --help`.")


def _numbers(form: str) -> Callable[[str], Any]:
    """A reader for text shaped like FX,FY, or like NAME=P, for which it gives the name as well."""

    def read(text: str) -> Any:
        name, _, values = text.rpartition("=")
        try:
            numbers = tuple(map(float, values.split(",")))
        except ValueError:
            numbers = ()
        if len(numbers) != form.count(",") + 1 or not all(map(math.isfinite, numbers)) or bool(name) != ("=" in form):
            raise argparse.ArgumentTypeError(f"{text!r} must have the form {form}, with finite numbers such as 1.5e-3")
        value = numbers if len(numbers) > 1 else numbers[0]
        return (name, value) if name else value

    return read


def _by_region(form: str) -> Callable[[str], Any]:
    """A reader for the form with or without REGION=, which gives the region, or None, and the value."""
    plain, named = _numbers(form), _numbers(f"REGION={form}")
    return lambda text: named(text) if "=" in text else (None, plain(text))


def _two_names(text: str) -> tuple[str, str]:
    name, _, other = text.partition("=")
    if not (name and other):
        raise argparse.ArgumentTypeError(f"{text!r} must have the form NAME=OTHER")
    return name, other


def _parser() -> _Parser:
    parser = _Parser(prog="fastvem", description="2D viscous flow on any polygonal mesh.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"fastvem {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    info = commands.add_parser("info", help="show a mesh's cells, boundaries and repairs", allow_abbrev=False)
    solve = commands.add_parser(
        "solve", help="solve, and print each boundary's flux, mean pressure and force", allow_abbrev=False
    )
    for command in (info, solve):
        command.add_argument("mesh", metavar="MESH", help="a mesh file, or a PNG or TIFF image of two phases")
        command.add_argument(
            "--pixel", type=_numbers("WIDTH"), metavar="WIDTH", help="of an image's pixels (default: 1)"
        )
        command.add_argument("--fluid", choices=("light", "dark"), help="an image's fluid pixels (default: light)")
        command.add_argument("--curved", action="store_true", help="turn walls that stand for curves into those")
    solve.add_argument(
        "--order",
        type=int,
        help="from 1 to 10 (default: 1, or 3 for curves, an image, a tolerance, a density or a law)",
    )
    solve.add_argument("--tolerance", type=float, help="refine until the estimated error is below this, such as 1e-3")
    solve.add_argument("--axisymmetric", action="store_true", help="turn the mesh round the y axis; x is the radius")
    solve.add_argument(
        "--solver", default="auto", help="auto (default), fastest, pardiso, superlu, multifrontal, multigrid or petsc"
    )
    solve.add_argument(
        "-o", "--output", metavar="FILE", help="write the flow for ParaView (.vtu or .vtk), or a run's series (.pvd)"
    )
    solve.add_argument("--plot", metavar="FILE", help="draw the speed (.png, .svg, .pdf, ...)")
    repeated: dict[str, Any] = {"metavar": "NAME", "action": "append", "default": []}
    solve.add_argument("--slit", **repeated, help="make this interface a thin wall")
    solve.add_argument("--wall-shear", **repeated, help="print the shear stress along this boundary")
    solve.add_argument("--json", action="store_true", help="print only a JSON object")
    group = solve.add_argument_group(
        "materials", "Give one value, or repeat the flag for every REGION that `fastvem info` lists."
    )
    for flag, (form, meaning) in _MATERIALS.items():
        group.add_argument(
            f"--{flag}", type=_by_region(form), metavar=f"[REGION=]{form}", action="append", default=[], help=meaning
        )
    group = solve.add_argument_group(
        "a run in time", "It starts from rest and needs --density. Its last flow is shown."
    )
    for flag, meaning in _TIMES.items():
        group.add_argument(f"--{flag}", type=_numbers("TIME"), metavar="TIME", help=meaning)
    group = solve.add_argument_group(
        "boundary conditions",
        "Each may be repeated. NAME is one that `fastvem info` lists, or several with commas between them. "
        "All other edges are walls at rest.",
    )
    for flag, (form, meaning) in _CONDITIONS.items():
        group.add_argument(f"--{flag}", type=_numbers(form), metavar=form, action="append", default=[], help=meaning)
    group.add_argument("--slip", **repeated, help="a wall without friction, or a symmetry line")
    group.add_argument(
        "--periodic", type=_two_names, metavar="NAME=OTHER", action="append", default=[], help="OTHER, shifted"
    )
    return parser


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    joined: list[str] = []
    for argument in arguments:
        # argparse would take the value in `--body-force -1,0` for a flag.
        if re.match(r"-[\d.]", argument) and joined and re.fullmatch(r"--[a-z-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return _parser().parse_args(joined)
