"""The nodes, elements and sets of one Abaqus part, instance or flat model."""

import re
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from fastvem.io.parsing.elements import HEXAHEDRON, LINE, POINT, WEDGE, Elements, Kind, stacked_points
from fastvem.io.parsing.indices import IdLookup
from fastvem.io.parsing.layer import volume_error
from fastvem.io.parsing.ragged import joined
from fastvem.io.parsing.text import Rows
from fastvem_kernels.arrays import Floats, Indices

from .cards import Card
from .words import spelled_out, squeezed

_SURFACES = re.compile(r"(?:CPS|CPEG?|C?GAX|CAX|(?:DCC?|AC|COH|EMC|WARP)(?:2D|AX)|D?S|STRI|[MR]3D|SFM3D)([34689])\w*")
_SHELLS = re.compile(r"S\d\w*")
_LINES = re.compile(r"(?:T[23]D|R2D|RB[23]D|RAX|DCC?1D|AC1D)([23])\w*")
_BEAMS = re.compile(r"(?:B[23]|PIPE[23]|[SM]AX)([123])\w*")
_VOLUMES = re.compile(r"(?:[DAEF]?C3D|DCC3D|F3D(?=[68])|COH3D|Q3D|SC|CSS|CCL)(\d+)\w*")
_CONNECTORS = re.compile(r"MASS|ROTARYI|HEATCAP|(?:SPRING|DASHPOT|CONN|GAP|DCOUP)\w*")


def _kind(card: Card) -> Kind:
    name = squeezed(card.required("type")).upper()
    if found := _SURFACES.fullmatch(name):
        return Kind(2, 3 if found[1] in "36" else 4, int(found[1]))
    if found := _LINES.fullmatch(name):
        return Kind(1, 2, int(found[1]))
    if found := _BEAMS.fullmatch(name):
        return Kind(1, 2, 3) if found[1] == "2" else LINE
    if _CONNECTORS.fullmatch(name):
        return POINT
    if found := _VOLUMES.fullmatch(name):
        if found[1] in ("6", "8"):
            return WEDGE if found[1] == "6" else HEXAHEDRON
        raise volume_error(name)
    raise card.error(f"the element type {name} is not known. Use a plane element, such as CPS3 or CPS4.")


def _element_table(card: Card, kind: Kind) -> Indices:
    """Each element's number and nodes. An element may go on over several lines, but starts one."""
    text, width = card.numbers(), 1 + kind.nodes
    if kind == POINT:
        rows = text.rows(text.lines_left)
        rows.require(rows.sizes > 1, "an element")
        return np.column_stack((rows.column(0), rows.column(1)))
    firsts = np.arange(0, text.left + width, width)
    if (astray := ~np.isin(firsts, text.line_starts)).any():
        message = f"a {card.parameters['type']} element has a number and {kind.nodes} nodes. Check it."
        raise text.error(message, int(firsts[np.argmax(astray) - 1]))
    table = text.integers(text.left).reshape(-1, width)
    # The middle node of a line stands between its ends.
    return table[:, [0, 1, 3, 2]] if kind == Kind(1, 2, 3) else table


def _coordinates(rows: Rows) -> Floats:
    """Those left out are zero, and a normal may follow."""
    fields = np.zeros((len(rows.sizes), 3))
    for column in range(3):
        given = rows.sizes > column + 1
        fields[given, column] = rows.values[rows.starts[given] + column + 1]
    # A short last line may be cut, and 5 or 6 numbers may be the work of decimal commas.
    is_short = (rows.sizes < 3) & (rows.starts < rows.starts.max(initial=0))
    rows.require(np.isin(rows.sizes, (3, 4, 7)) | is_short, "a node's number and its coordinates")
    return fields


@dataclass
class Part:
    """Sets are resolved once all nodes and elements are known, since a card may name later ones."""

    node_ids: list[Indices] = field(default_factory=list)
    coordinates: list[Floats] = field(default_factory=list)
    element_ids: list[Indices] = field(default_factory=list)
    blocks: list[Elements] = field(default_factory=list)
    shell_ids: list[Indices] = field(default_factory=list)
    # (NSET or ELSET, its name, the numbers) of the *NODE and *ELEMENT cards that give one
    implied_sets: list[tuple[str, str, Indices]] = field(default_factory=list)
    set_cards: list[Card] = field(default_factory=list)

    def copy(self) -> "Part":
        return Part(*(list(getattr(self, item.name)) for item in fields(self)))

    def add(self, card: Card) -> None:
        if card.keyword == "node":
            if spelled_out(card.parameters.get("system", "R"), ["rectangular"]) != "rectangular":
                raise card.error("its nodes are in cylindrical or spherical coordinates. Write Cartesian ones.")
            text = card.numbers()
            rows = text.rows(text.lines_left)
            self.coordinates.append(_coordinates(rows))
            self.node_ids.append(ids := rows.column(0))
            family = "nset"
        elif card.keyword == "element":
            table = _element_table(card, kind := _kind(card))
            self.blocks.append(Elements.alike(table[:, 1:], kind))
            self.element_ids.append(ids := table[:, 0])
            self.shell_ids += [ids] if _SHELLS.fullmatch(squeezed(card.required("type")).upper()) else []
            family = "elset"
        else:
            self.set_cards.append(card)
            return
        if card.parameters.get(family):
            self.implied_sets.append((family, card.parameters[family], ids))

    @cached_property
    def lookups(self) -> dict[str, IdLookup]:
        return {"nset": IdLookup(joined(self.node_ids)), "elset": IdLookup(joined(self.element_ids), "element")}

    @cached_property
    def points(self) -> Floats:
        return stacked_points(self.coordinates) if self.coordinates else np.empty((0, 3))

    @cached_property
    def elements(self) -> Elements:
        return Elements.join(self.blocks).renumbered(self.lookups["nset"].find)
