"""Abaqus input: every instance in its place. Node sets, surfaces and sets of line elements name boundaries."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path

import numpy as np

from fastvem.errors import MeshError
from fastvem.io.parsing.elements import Elements, Group, left_out, merged, record_of_elements, stacked_points
from fastvem.io.parsing.ragged import joined
from fastvem.io.parsing.text import shown
from fastvem.io.record import MeshRecord
from fastvem_kernels.arrays import Floats, Indices

from .cards import Card, read_cards
from .faces import Faces
from .part import Part
from .words import GENERATORS, MESH_CARDS, PARAMETERS, SCOPES, spelled_out, squeezed

_OPERATIONS: dict[str, Callable[[Indices, Indices], Indices]] = {
    "union": np.union1d,
    "intersection": np.intersect1d,
    "difference": np.setdiff1d,
}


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
        elif card.keyword.startswith("end") and card.keyword[3:] in SCOPES:
            if not scopes or scopes.pop()[0].keyword != card.keyword[3:]:
                raise card.error(f"*END {card.keyword[3:].upper()} closes nothing that is open.")
        elif card.keyword in MESH_CARDS:
            (scopes[-1][1] if scopes else model).add(card)
        elif card.keyword in GENERATORS and (card.keyword != "system" or card.data.strip()):
            raise card.error(f"*{card.keyword.upper()} is not supported. Export the mesh with every node written out.")
        elif _looks_like_mesh(card):
            raise card.error(f"the keyword {shown(card.keyword)} is not known, yet is followed by elements.")
    if scopes:
        raise scopes[-1][0].error(
            f"this *{scopes[-1][0].keyword.upper()} never ends. Its *END is missing, or the file is cut short."
        )
    if not instances and len(parts) > 1:
        raise MeshError("it has several parts, but no *INSTANCE that places them. Export it with its assembly.")
    return [*(instances or parts.values()), _Instance("", model)]


def _looks_like_mesh(card: Card) -> bool:
    return bool(re.fullmatch(r"(CP[SE]|CAX|S)\d\w*", card.parameters.get("type", "").upper()))


class _Sets:
    """Node sets, element sets and surfaces, as places in the whole model. Their names ignore letter case."""

    def __init__(self, instances: list[_Instance], elements: Elements) -> None:
        shells = joined([self._find(instance, "elset", joined(instance.part.shell_ids)) for instance in instances])
        self._elements, self.faces = elements, Faces(elements, shells)
        self.unread: list[str] = []
        self._instances = {instance.name.casefold(): instance for instance in instances}
        if len(self._instances) != len(instances):
            raise MeshError("two of its instances have the same name. Rename one.")
        # Outside an instance, plain numbers can only mean the one instance, unless the model has its own.
        self._only = instances[0] if len(instances) == 2 else None
        self._members: dict[tuple[str, str, str], list[Indices]] = {}
        self._names: dict[tuple[str, str, str], tuple[str, str]] = {}
        for instance in instances:
            for family, name, ids in instance.part.implied_sets:
                self._add(instance, family, name, self._find(instance, family, ids))
            for card in sorted(instance.part.set_cards, key=lambda card: card.keyword == "surface"):
                (self._surface if card.keyword == "surface" else self._set)(instance, card)

    def named(self, family: str) -> list[tuple[str, Indices]]:
        groups = []
        for key in (key for key in self._members if key[0] == family):
            owner, name = self._names[key]
            # A part and the assembly may each have a set of this name.
            is_plain = not owner or (self._only and (family, "", key[2]) not in self._members)
            groups.append((name if is_plain else f"{owner}.{name}", np.concatenate(self._members[key])))
        return groups

    def _add(self, instance: _Instance, family: str, name: str, members: Indices) -> None:
        key = family, instance.name.casefold(), name.casefold()
        self._names.setdefault(key, (instance.name, name))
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

    def _known(self, instance: _Instance, card: Card, family: str, word: str) -> Indices | None:
        """A number or a set's name, perhaps led by that of an instance."""
        prefix, _, rest = word.casefold().rpartition(".")
        owner = self._owner(instance, card)
        places = [(instance, word.casefold()), (owner, word.casefold())]
        places += [(self._instances[prefix], rest)] if prefix in self._instances else []
        for scope, name in places:
            if members := self._members.get((family, scope.name.casefold(), name)):
                return np.unique(joined(members))
        for scope, name in places[1:] if family != "surface" else ():
            if re.fullmatch("[0-9]{1,18}", name):
                return self._find(scope, family, np.array([int(name)]))
        return None

    def _lookup(self, instance: _Instance, card: Card, family: str, word: str) -> Indices:
        if (members := self._known(instance, card, family, word)) is None:
            raise card.error(f"the set {shown(word)} is used before it is defined.")
        return members

    def _set(self, instance: _Instance, card: Card) -> None:
        family, owner = card.keyword, self._owner(instance, card)
        if family == "nset" and "elset" in card.parameters:
            nodes, chosen = self._elements.nodes, self._lookup(instance, card, "elset", card.required("elset"))
            members = nodes.cut(nodes.values, nodes.offsets[chosen], self._elements.kinds[chosen, 2]).values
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
        name = card.required("name")
        if (members := self._surface_members(instance, card)) is None:
            self.unread.append(name)
        else:
            self._add(instance, "surface", name, members)

    def _surface_members(self, instance: _Instance, card: Card) -> Indices | None:
        form = spelled_out(card.parameters.get("type", "element"), ("element", "node"))
        if form not in ("element", "node") or not set(card.parameters) <= set(PARAMETERS["surface"]):
            return None
        if "combine" in card.parameters:
            operation = _OPERATIONS.get(spelled_out(card.required("combine"), list(_OPERATIONS)))
            parts = [self._known(instance, card, "surface", word) for line in card.lines() for word in line]
            known = [part for part in parts if part is not None]
            return reduce(operation, known) if operation and known and len(known) == len(parts) else None
        if form == "node":
            return -1 - joined([self._lookup(instance, card, "nset", line[0]) for line in card.lines()])
        labelled: dict[str, list[Indices]] = {}
        for word, label, *_ in ([*line, ""] for line in card.lines()):
            labelled.setdefault(squeezed(label).upper(), []).append(self._lookup(instance, card, "elset", word))
        return self.faces.surface({label: joined(chosen) for label, chosen in labelled.items()})


def _add_node_sets(record: MeshRecord, node_sets: list[Group]) -> None:
    """A surface, or a set of lines, is more exact than a node set with the same name."""
    is_corner = np.zeros(len(record.points), bool)
    is_corner[record.connectivity] = True
    hidden = []
    for name, nodes in merged(node_sets).items():
        taken = record.boundaries.get(name, record.point_sets.get(name, nodes[:0]))
        if not len(taken):
            record.point_sets[name] = nodes
        elif is_corner[np.setdiff1d(nodes, taken)].any():
            hidden.append(name)
    if hidden:
        why = "A surface or a set of lines has the same name, but other nodes. Rename one."
        record.warnings.append(left_out("node sets", hidden, why))


def read(path: Path) -> MeshRecord:
    instances = _instances(read_cards(path))
    blocks, n_nodes, n_elements = [], 0, 0
    for instance in instances:
        instance.first_node, instance.first_element = n_nodes, n_elements
        blocks.append(instance.part.elements.renumbered(partial(np.add, n_nodes)))
        n_nodes, n_elements = n_nodes + len(instance.part.points), n_elements + len(blocks[-1])
    elements = Elements.join(blocks)
    sets = _Sets(instances, elements)
    surfaces = [(name, np.unique(members)) for name, members in sets.named("surface")]
    with_faces, places = sets.faces.as_elements(joined([members for _, members in surfaces]))
    ends = np.cumsum([len(members) for _, members in surfaces], dtype=np.int64)
    groups, connectors = [], []
    for name, members in sets.named("elset"):
        if len(kept := members[elements.dimensions[members] > 0]) or not len(members):
            groups.append((name, kept))
        else:
            connectors.append(name)
    groups += [(name, part) for (name, _), part in zip(surfaces, np.split(places, ends), strict=False)]
    record = record_of_elements(stacked_points([instance.points() for instance in instances]), with_faces, groups)
    _add_node_sets(record, sets.named("nset"))
    if connectors:
        record.warnings.append(left_out("element sets", connectors, "Masses and connectors are no part of a mesh."))
    if sets.unread:
        why = (
            "Only surfaces that list nodes, or faces that their elements have, are read, and combinations of those. "
            "Call a shell's edges E1 to E4."
        )
        record.warnings.append(left_out("surfaces", sets.unread, why))
    return record
