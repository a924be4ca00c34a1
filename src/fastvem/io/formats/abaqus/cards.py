"""The syntax of Abaqus input: keyword lines with their data lines, and included files."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from fastvem.errors import MeshError
from fastvem.io.files import blaming, load
from fastvem.io.parsing.text import Text, decode, shown, without_comments

from .words import KEYWORDS, MESH_CARDS, PARAMETERS, meanings, spelled_out

# A keyword line that ends in a comma goes on, if the next line sets a parameter.
_KEYWORD_LINE = re.compile(rb"\n *\*((?:[^\n]*, *\n(?=[^\n*=]*=))*[^\n]*)")
_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_MOST_INCLUDES, _DEEPEST_INCLUDE = 1000, 10


def fields(line: str) -> list[str]:
    return [field.strip().replace('"', "") for field in _FIELD.findall(line) if field.strip()]


@dataclass(frozen=True)
class Card:
    keyword: str  # spelled out, in lower case and without spaces, like the parameters' names
    parameters: dict[str, str]
    data: bytes
    line: int
    place: str

    def error(self, message: str) -> MeshError:
        return MeshError(f"{self.place.replace('{}', str(self.line))}: {message}")

    def required(self, parameter: str) -> str:
        if not self.parameters.get(parameter):
            raise self.error(f"*{self.keyword.upper()} needs the parameter {parameter.upper()}.")
        return self.parameters[parameter]

    def numbers(self) -> Text:
        # An empty field is a zero.
        data = re.sub(rb",(?= *,[ ,]*[^\s,])", b",0", self.data)
        return Text(data.replace(b",", b" "), first_line=self.line, place=self.place)

    def lines(self) -> list[list[str]]:
        return [found for line in decode(self.data).split("\n") if (found := fields(line))]


def _check(card: Card) -> None:
    keyword = f"*{card.keyword.upper()}"
    if len(options := meanings(card.keyword, KEYWORDS)) > 1 and (card.parameters or card.data.strip()):
        raise card.error(f"{keyword} may stand for {' or '.join(map(str.upper, options))}. Spell it out.")
    # A surface that is not understood is left out.
    if card.keyword in PARAMETERS and card.keyword not in ("surface", "part"):
        for parameter in card.parameters:
            if parameter not in PARAMETERS[card.keyword]:
                raise card.error(
                    f"{keyword} has the parameter {shown(parameter.upper())}, which is not supported or is cut too "
                    "far. Spell it out, or export the mesh without it."
                )


def _cards_in(data: bytes, place: str) -> Iterator[Card]:
    """The lines before the first keyword make a card without one."""
    data = re.sub(rb"\n *\*\*[^\n]*", b"\n", b"\n" + without_comments(data.replace(b"\t", b" "), b" #"))
    start, *rest = _KEYWORD_LINE.split(data)
    yield Card("", {}, start, 0, place)
    line = start.count(b"\n")
    for head, body in zip(rest[::2], rest[1::2], strict=True):
        line += 1 + head.count(b"\n")
        keyword, *settings = fields(decode(head)) or ["?"]
        keyword = spelled_out(keyword, KEYWORDS)
        pairs = (setting.partition("=") for setting in settings)
        parameters = {spelled_out(key, PARAMETERS.get(keyword, ())): value.strip() for key, _, value in pairs}
        _check(card := Card(keyword, parameters, body, line, place))
        yield card
        line += body.count(b"\n")


def read_cards(path: Path) -> list[Card]:
    cards: list[Card] = []
    included: list[Path] = []

    def add(data: bytes, place: str, depth: int) -> None:
        for card in _cards_in(data, place):
            if card.keyword not in ("", "include"):
                cards.append(card)
            if card.keyword == "include" or ("input" in card.parameters and card.keyword in ("node", "element")):
                file = path.parent / card.required("input").replace("\\", "/")
                if not os.path.exists(file) and os.path.exists(f"{file}.gz"):
                    file = Path(f"{file}.gz")
                included.append(file)
                if depth == _DEEPEST_INCLUDE or len(included) > _MOST_INCLUDES:
                    raise card.error(f"{file.name} is included without end. Does it include itself?")
                with blaming(file):
                    contents = load(file)
                add(contents, f"in {file.name}: line {{}}", depth + 1)
            if card.keyword in ("", "include") and card.data.strip() and cards:
                last = cards[-1]
                more = replace(last, data=last.data + card.data)
                cards[-1] = (
                    more if last.data.strip() else replace(card, keyword=last.keyword, parameters=last.parameters)
                )

    add(load(path), "line {}", 0)
    for card in cards:
        if card.keyword in (*MESH_CARDS, "instance") and (found := re.search(rb"<\w+>", card.data)):
            raise card.error(f"{decode(found[0])} is a *PARAMETER, which is not evaluated. Write its value instead.")
    return cards
