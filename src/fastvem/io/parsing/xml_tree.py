"""XML as people save it."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from fastvem.errors import MeshError

from .text import decode, shown


def parse_xml(data: bytes, root: str) -> Element:
    # An editor that changes the encoding leaves the declaration as it was.
    text = re.sub(r"<\?xml\s[^>]*>", "", decode(data).removesuffix("\x1a"), count=1)
    if "<!ENTITY" in text:
        raise MeshError("it defines XML entities, which can grow without bound. Write their values in place.")
    try:
        tree = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise MeshError(f"its XML is cut short or damaged ({error}). Export the mesh again.") from None
    if tree.tag != root:
        raise MeshError(f"it starts with <{tree.tag}>, not <{root}>. Check the file's format and its extension.")
    return tree


def child(parent: Element, path: str) -> Element:
    found = parent.findall(path)
    if len(found) != 1:
        raise MeshError(f"<{parent.tag}> should hold one <{path}>, but has {len(found)}.")
    return found[0]


def own_text(element: Element) -> bytes:
    """The text of an element, without that of its children."""
    return " ".join([element.text or "", *(inner.tail or "" for inner in element)]).encode()


def count_of(element: Element, attribute: str, default: str = "") -> int:
    value = element.get(attribute, default).strip()
    if not re.fullmatch("[0-9]{1,18}", value):
        raise MeshError(f"{attribute} of <{element.tag}> is {shown(value)}, but must be a count.")
    return int(value)
