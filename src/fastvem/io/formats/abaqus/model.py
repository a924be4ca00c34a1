"""Abaqus input: every instance in its place. Node sets, surfaces and sets of line elements name boundaries."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.elements import Elements, merged, record_of_elements, stacked_points
from fastvem.io.parsing.ragged import joined
from fastvem.io.parsing.text import shown
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Floats, Indices

from .cards import Card, read_cards
from .part import Part

_MESH_CARDS = ("node", "element", "nset", "elset", "surface")
_GENERATORS = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system", "import", "symmetricmodelgeneration")
_SCOPES = ("part", "assembly", "instance")


@dataclass
class _Instance:
    name: str  # empty for what stands outside all instances
    part: Part
    placement: Card | None = None
    first_node: int = 0
    first_element: int = 0

    def points(self) -> Floats:
        """Shifted, and then turned about the axis through two points."""
        text = self.placement.numbers() if self.placement else None
        if not text or not text.left:
            return self.part.points
        rows = text.rows(text.lines_left)
        if rows.sizes.tolist() not in ([2], [3], [2, 7], [3, 7]) or not np.isfinite(rows.values).all():
            raise text.error("an instance is placed by a line of 3 numbers, and perhaps one of 7.")
        points: Floats = self.part.points + np.append(rows.values[: rows.sizes[0]], 0)[:3]
        if len(rows.sizes) == 1 or not rows.values[-1]:
            return points
        from scipy.spatial.transform import Rotation

        origin, axis = rows.values[-7:-4], rows.values[-4:-1] - rows.values[-7:-4]
        if not axis.any():
            raise text.error("the two points of the instance's axis are the same.")
        turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * rows.values[-1], degrees=True)
        return np.asarray(origin + (points - origin) @ turn.as_matrix().T)


def _instances(cards: list[Card]) -> list[_Instance]:
    """The last one holds what belongs to the assembly or to a flat model."""
    model, parts, instances, scopes = Part(), dict[str, _Instance](), list[_Instance](), list[tuple[Card, Part]]()
    for card in cards:
        if card.keyword == "part":
            parts[card.required("name").casefold()] = _Instance(card.required("name"), part := Part())
            scopes.append((card, part))
        elif card.keyword == "instance":
            if not (source := parts.get(card.required("part").casefold())):
                raise card.error(f"the part {card.required('part')!r} is not defined.")
            part = source.part.copy()
            instances.append(_Instance(card.required("name"), part, card))
            scopes.append((card, part))
        elif card.keyword == "assembly":
            scopes.append((card, model))
        elif card.keyword.startswith("end") and card.keyword[3:] in _SCOPES:
            if not scopes or scopes.pop()[0].keyword != card.keyword[3:]:
                raise card.error(f"*END {card.keyword[3:].upper()} closes nothing that is open.")
        elif card.keyword in _MESH_CARDS:
            (scopes[-1][1] if scopes else model).add(card)
        elif card.keyword in _GENERATORS and (card.keyword != "system" or card.data.strip()):
            raise card.error(f"*{card.keyword.upper()} is not supported. Export the mesh with every node written out.")
        elif _looks_like_mesh(card):
            raise card.error(f"the keyword {shown(card.keyword)} is not known, yet is followed by elements.")
    if scopes:
        raise scopes[-1][0].error(f"this *{scopes[-1][0].keyword.upper()} never ends. The file is cut short.")
    if not instances and len(parts) > 1:
        raise MeshError("it has several parts, but no *INSTANCE that places them. Export it with its assembly.")
    return [*(instances or parts.values()), _Instance("", model)]


def _looks_like_mesh(card: Card) -> bool:
    return bool(re.fullmatch(r"(CP[SE]|CAX|S)\d\w*", card.parameters.get("type", "").upper()))


class _Sets:
    """Node sets, element sets and surfaces, as places in the whole model. Their names ignore letter case."""

    def __init__(self, instances: list[_Instance], elements: Elements) -> None:
        self._elements = elements
        self._instances = {instance.name.casefold(): instance for instance in instances}
        if len(self._instances) != len(instances):
            raise MeshError("two of its instances have the same name. Rename one.")
        # Outside an instance, plain numbers can only mean the one instance, unless the model has its own.
        self._only = instances[0] if len(instances) == 2 else None
        self._members: dict[tuple[str, str, str], list[Indices]] = {}
        self._names: dict[tuple[str, str, str], str] = {}
        for instance in instances:
            for family, name, ids in instance.part.implied_sets:
                self._add(instance, family, name, self._find(instance, family, ids))
            for card in sorted(instance.part.set_cards, key=lambda card: card.keyword == "surface"):
                (self._surface if card.keyword == "surface" else self._set)(instance, card)

    def named(self, family: str) -> list[tuple[str, Indices]]:
        keys = [key for key in self._members if key[0] == family]
        return [(self._names[key], np.concatenate(self._members[key])) for key in keys]

    def _add(self, instance: _Instance, family: str, name: str, members: Indices) -> None:
        key = family, instance.name.casefold(), name.casefold()
        self._names.setdefault(key, f"{instance.name}.{name}" if instance.name and not self._only else name)
        self._members.setdefault(key, []).append(members)

    @staticmethod
    def _first(instance: _Instance, family: str) -> int:
        return instance.first_node if family == "nset" else instance.first_element

    def _find(self, instance: _Instance, family: str, ids: Indices) -> Indices:
        return self._first(instance, family) + instance.part.lookups[family].find(ids)

    def _owner(self, instance: _Instance, card: Card) -> _Instance:
        if "instance" not in card.parameters:
            return instance if instance.name or instance.part.node_ids else self._only or instance
        if not (owner := self._instances.get(card.required("instance").casefold())):
            raise card.error(f"the instance {card.required('instance')!r} is not defined.")
        return owner

    def _lookup(self, instance: _Instance, card: Card, family: str, word: str) -> Indices:
        """A number or a set's name, perhaps led by that of an instance."""
        prefix, _, rest = word.casefold().rpartition(".")
        owner = self._owner(instance, card)
        places = [(instance, word.casefold()), (owner, word.casefold())]
        places += [(self._instances[prefix], rest)] if prefix in self._instances else []
        for scope, name in places:
            if members := self._members.get((family, scope.name.casefold(), name)):
                return np.unique(joined(members))
        for scope, name in places[1:]:
            if re.fullmatch("[0-9]{1,18}", name):
                return self._find(scope, family, np.array([int(name)]))
        raise card.error(f"the set {shown(word)} is used before it is defined.")

    def _set(self, instance: _Instance, card: Card) -> None:
        family, owner = card.keyword, self._owner(instance, card)
        if family == "nset" and "elset" in card.parameters:
            nodes, chosen = self._elements.nodes, self._lookup(instance, card, "elset", card.required("elset"))
            members = nodes.cut(nodes.values, nodes.offsets[chosen], nodes.sizes[chosen]).values
        elif "generate" in card.parameters:
            text = card.numbers()
            rows = text.rows(text.lines_left)
            rows.require((rows.sizes == 2) | (rows.sizes == 3), "a first number, a last one and a step")
            firsts, lasts = rows.column(0), rows.column(1)
            steps = np.where(rows.sizes == 3, rows.integers_at(rows.starts + rows.sizes - 1), 1)
            rows.require((steps > 0) & (firsts <= lasts), "a rising range")
            found = map(owner.part.lookups[family].within, firsts.tolist(), lasts.tolist(), steps.tolist())
            members = self._first(owner, family) + joined(list(found))
        elif re.search(rb"[^\d\s,]", card.data):
            members = joined([self._lookup(instance, card, family, word) for line in card.lines() for word in line])
        else:
            text = card.numbers()
            members = self._find(owner, family, text.integers(text.left))
        self._add(instance, family, card.required(family), members)

    def _surface(self, instance: _Instance, card: Card) -> None:
        name, form = card.required("name"), card.parameters.get("type", "element").lower()
        nodes, kinds = self._elements.nodes, self._elements.kinds
        for word, *rest in card.lines() if form in ("node", "element") and "combine" not in card.parameters else ():
            if form == "node":
                self._add(instance, "nset", name, self._lookup(instance, card, "nset", word))
                continue
            chosen = self._lookup(instance, card, "elset", word)
            chosen = chosen[kinds[chosen, 0] == 2]
            corners = kinds[chosen, 1]
            # Side k runs from corner k to the next. Without a side, the surface is all the free ones.
            face = re.fullmatch("[SE]([1-4])", rest[0].upper()) if rest else None
            for side in [int(face[1])] if face else () if rest else range(1, 5):
                first, count = nodes.offsets[chosen[corners >= side]], corners[corners >= side]
                pairs = np.column_stack((nodes.values[first + side - 1], nodes.values[first + side % count]))
                self._add(instance, "surface", name, pairs)


def read(path: Path) -> MeshRecord:
    instances = _instances(read_cards(path))
    blocks, n_nodes, n_elements = [], 0, 0
    for instance in instances:
        instance.first_node, instance.first_element = n_nodes, n_elements
        blocks.append(instance.part.elements.renumbered(partial(np.add, n_nodes)))
        n_nodes, n_elements = n_nodes + len(instance.part.points), n_elements + len(blocks[-1])
    elements = Elements.join(blocks)
    sets = _Sets(instances, elements)
    record = record_of_elements(
        stacked_points([instance.points() for instance in instances]), elements, sets.named("elset")
    )
    record.boundaries = merged([*record.boundaries.items(), *sets.named("surface")])
    # Edges are more exact than the nodes of a set with the same name.
    record.point_sets = merged((name, nodes) for name, nodes in sets.named("nset") if name not in record.boundaries)
    return record
