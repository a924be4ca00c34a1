"""What Abaqus surfaces consist of, each as one number: `SLOTS` × element + face, or −1 − node.

The face 0 is the element itself.
"""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from fastvem.io.parsing.elements import LINE, POINT, QUADRILATERAL, TRIANGLE, Elements
from fastvem.io.parsing.ragged import Ragged, joined
from fastvem_kernels.arrays import Indices

SLOTS = 7
# By an element's number of corners, those of its faces S1, S2, ..., counted from 1.
_FACES = {
    3: "12 23 31",
    4: "12 23 34 41",
    6: "123 465 1452 2563 3641",
    8: "1234 5876 1562 2673 3784 4851",
}
_CORNERS = np.zeros((9, SLOTS, 4), np.int64)
for _count, _faces in _FACES.items():
    for _face, _digits in enumerate(_faces.split(), 1):
        _CORNERS[_count, _face, : len(_digits)] = list(map(int, _digits))
_KINDS = np.array([POINT, LINE, TRIANGLE, QUADRILATERAL])


class Faces:
    def __init__(self, elements: Elements, shells: Indices) -> None:
        self._elements, self._is_shell = elements, np.isin(np.arange(len(elements)), shells)

    def surface(self, labelled: Mapping[str, Indices]) -> Indices | None:
        """The faces with these labels of these elements, or None if they are not understood.

        Abaqus calls a shell's edges E1 to E4. As S1 to S4 they are meant like a plane element's, but CalculiX calls
        them S3 to S6. So the numbering is taken by which they all lie on the boundary.
        """
        plain = self._all(labelled.items())
        numbered = {label: chosen for label, chosen in labelled.items() if re.fullmatch("S[1-6]", label)}
        if not any(self._is_shell[chosen].any() for chosen in numbered.values()):
            return plain
        shifted = [
            (label, chosen[~self._is_shell[chosen] | (label not in numbered)]) for label, chosen in labelled.items()
        ]
        shifted += [(f"E{int(label[1]) - 2}", chosen[self._is_shell[chosen]]) for label, chosen in numbered.items()]
        fitting = [faces for faces in (plain, self._all(shifted)) if faces is not None and self._is_free[faces].all()]
        return fitting[0] if len(fitting) == 1 else None

    def _all(self, labelled: Iterable[tuple[str, Indices]]) -> Indices | None:
        parts = [self._labelled(chosen, label) for label, chosen in labelled if len(chosen)]
        known = [part for part in parts if part is not None]
        return joined(known) if len(known) == len(parts) else None

    def _labelled(self, chosen: Indices, label: str) -> Indices | None:
        """That face of each element, or without a label its free ones. None if one of them has no such face."""
        dimensions, corners = self._elements.kinds[chosen, :2].T
        if label in ("SPOS", "SNEG"):
            return SLOTS * chosen if np.isin(dimensions, (1, 2)).all() else None
        if label in ("", "EDGE"):
            faces = (SLOTS * chosen[:, None] + np.arange(SLOTS)).ravel()
            return np.append(faces[self._is_free[faces]], SLOTS * chosen[dimensions == 1])
        face = re.fullmatch("[SE]([1-6])", label)
        return SLOTS * chosen + int(face[1]) if face and _CORNERS[corners, int(face[1]), 0].all() else None

    def _nodes(self, faces: Indices) -> Indices:
        """Four for each, filled up with −1."""
        owners, nodes = faces // SLOTS, self._elements.nodes
        corners = _CORNERS[self._elements.kinds[owners, 1], faces % SLOTS]
        return np.where(corners > 0, nodes.values[nodes.offsets[owners, None] + corners - 1], -1)

    @cached_property
    def _is_free(self) -> Indices:
        is_face = _CORNERS[:, :, 0].astype(bool)[self._elements.kinds[:, 1]].ravel()
        faces = np.flatnonzero(is_face)
        nodes = np.sort(self._nodes(faces))
        order = np.lexsort(nodes.T)
        shared = np.flatnonzero(~np.diff(nodes[order], axis=0).any(axis=1))
        is_face[faces[order[np.r_[shared, shared + 1]]]] = False
        return np.asarray(is_face)

    def as_elements(self, members: Indices) -> tuple[Elements, Indices]:
        """The model's elements followed by one for each face or node among these, and the place of each member."""
        is_face = (members >= 0) & (members % SLOTS > 0)
        is_new = is_face | (members < 0)
        table = np.full((len(members), 4), -1)
        table[:, 0], table[is_face] = -1 - members, self._nodes(members[is_face])
        table = table[is_new]
        sizes = (table >= 0).sum(axis=1)
        added = Elements(Ragged.cut(table.ravel(), 4 * np.arange(len(table)), sizes), _KINDS[sizes - 1])
        places = np.where(is_new, len(self._elements) + np.cumsum(is_new) - 1, members // SLOTS)
        return Elements.join([self._elements, added]), places
