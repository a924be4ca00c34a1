"""The lines of a drawing as smooth chains from corner to corner, and those cut into pieces."""

from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial

from fastvem_kernels.arrays import CURVE_DEGREE, Floats, Indices, owners_of
from fastvem_kernels.mesh.chains import follow_chains

from ...mesh.chains import members_of
from ...mesh.curves import FRACTIONS
from ...mesh.fitting.sides import Points, as_points
from ..outline import resolution_of
from .drawing import Drawing

# Radians. A chain ends where its direction jumps by more than the first, or its turn along an edge by the second.
_KINK, _JUMP = 1e-3, 0.02
_TO_POWERS = np.linalg.inv(polynomial.polyvander(2 * FRACTIONS - 1, CURVE_DEGREE))


def _derivative(powers: Points, order: int) -> Points:
    """(3, e): that of each bulge at its start, middle and end."""
    weights = polynomial.polyval(np.array([-1, 0, 1]), polynomial.polyder(np.eye(CURVE_DEGREE + 1), order, scl=2))
    return np.asarray(weights.T @ powers)


class Chains:
    """Each straight edge is a chain of its own.

    One coordinate runs through all chains: in chain c from `offsets[c]` to `offsets[c + 1]`, at an even speed.
    """

    def __init__(self, drawing: Drawing) -> None:
        points, (first, second) = as_points(drawing.points), drawing.pairs.T
        chords, is_curved = points[second] - points[first], drawing.is_curved
        powers = _TO_POWERS @ drawing.bulges[:, 0].T + 1j * (_TO_POWERS @ drawing.bulges[:, 1].T)
        tangents = chords + _derivative(powers, 1)
        bends = (_derivative(powers, 2) / tangents).imag / np.abs(tangents)
        lengths = np.array([1, 4, 1]) @ np.abs(tangents) / 6

        leaving = np.full(len(points), -1)
        leaving[first] = np.arange(len(first))
        onward = leaving[second]
        goes_on = (np.bincount(drawing.pairs.ravel())[second] == 2) & (onward >= 0) & is_curved & is_curved[onward]
        goes_on &= (drawing.rings == drawing.rings[onward]) & (abs(np.angle(tangents[0, onward] / tangents[2])) < _KINK)
        goes_on &= abs(bends[0, onward] - bends[2]) * np.maximum(lengths, lengths[onward]) < _JUMP
        is_onward = np.zeros(len(first), bool)
        is_onward[onward[goes_on]] = True
        edges, self.offsets = follow_chains(np.where(goes_on, onward, -1), np.argsort(is_onward, kind="stable"))

        self.edges = edges  # those of the drawing, in the order of the coordinate
        self.curvatures = abs(bends).max(axis=0)[edges]
        self._origins, self._chords, self._powers = points[first[edges]], chords[edges], powers[:, edges]

        firsts, lasts, owners = edges[self.offsets[:-1]], edges[self.offsets[1:] - 1], owners_of(self.offsets)
        self.lengths = np.add.reduceat(lengths[edges], self.offsets[:-1])
        self.speeds = self.lengths / np.diff(self.offsets)
        self.knots = np.append(0, np.cumsum(lengths[edges] / self.speeds[owners]))
        self.knots[:-1] += (self.offsets - self.knots[self.offsets])[owners]
        self.knots[self.offsets] = self.offsets
        self.rings, self.is_curved = drawing.rings[firsts], is_curved[firsts]
        self.tangents = np.array((tangents[0, firsts], tangents[2, lasts]))
        used, ends = np.unique((first[firsts], second[lasts]), return_inverse=True)
        self.nodes, self.ends = points[used], ends
        chain_of = owners[np.argsort(edges)]
        self.twins = chain_of[drawing.twins]  # (2, t)
        # Below this length, neither a point nor its coordinate is sure.
        self.finest = np.maximum(
            30 * resolution_of(drawing.points), 1e3 * np.spacing(self.offsets[1:] * 1.0) * self.speeds
        )

    def edges_at(self, places: Floats) -> Indices:
        return np.minimum(np.searchsorted(self.knots, places, side="right"), len(self.edges)) - 1

    def at(self, places: Floats, origins: Points | float = 0.0) -> Points:
        """The points at these coordinates, less `origins`. A chain's last coordinate belongs to the next."""
        edges = self.edges_at(places)
        fractions = (places - self.knots[edges]) / np.diff(self.knots)[edges]
        centred, bulges = 2 * fractions - 1, np.zeros(places.shape, complex)
        for row in self._powers[::-1]:
            bulges *= centred
            bulges += row[edges]
        return np.asarray(self._origins[edges] - origins + (fractions * self._chords[edges] + bulges * (fractions > 0)))


class Pieces:
    """Parts of the chains, in order. The vertices are the chains' nodes, and then the starts of the other pieces."""

    def __init__(self, chains: Chains, starts: Floats) -> None:
        self.chains, self.starts = chains, starts
        self.spans = np.diff(starts, append=chains.offsets[-1])
        self.offsets = np.searchsorted(starts, chains.offsets)
        self.owners = owners_of(self.offsets)
        self.lengths = self.spans * chains.speeds[self.owners]
        self.is_curved = chains.is_curved[self.owners]
        is_inner = np.diff(self.owners, prepend=-1) == 0
        self.points = np.concatenate((chains.nodes, chains.at(starts[is_inner])))
        first = len(chains.nodes) + np.cumsum(is_inner) - 1
        second = np.roll(first, -1)
        first[self.offsets[:-1]], second[self.offsets[1:] - 1] = chains.ends
        self.pairs = np.column_stack((first, second))
        self.chords = self.points[second] - self.points[first]

    @cached_property
    def edges(self) -> Indices:
        """The edge of the chains that each piece's middle is in."""
        return self.chains.edges_at(self.starts + self.spans / 2)

    @cached_property
    def twins(self) -> Indices:
        """(2, t): the pieces that face each other across a periodic box."""
        ours, theirs = self.chains.twins
        which, along = members_of(np.diff(self.offsets)[ours])
        return np.array((self.offsets[ours[which]] + along, self.offsets[theirs[which] + 1] - 1 - along))

    def bulges(self, chosen: Indices, fractions: Floats) -> Points:
        """(len(chosen), len(fractions)): from the chords to the curves, at fractions strictly between 0 and 1."""
        places = self.starts[chosen, None] + self.spans[chosen, None] * fractions
        ways = self.chains.at(places, self.points[self.pairs[chosen, :1]])
        return np.asarray(ways - self.chords[chosen, None] * fractions)

    def split(self, parts: Indices) -> "Pieces":
        """Each piece in so many equal parts, or as many as its twin."""
        parts = parts.astype(np.int64)
        parts[self.twins] = parts[self.twins].max(axis=0)
        which, along = members_of(parts)
        return Pieces(self.chains, self.starts[which] + along * (self.spans / parts)[which])

    def respaced(self, sizes: Floats) -> "Pieces":
        """New pieces, each at most about as long as the `sizes` at our vertices say."""
        shares = self.lengths * (1 / sizes[self.pairs]).mean(axis=1)
        passed = np.append(0, np.cumsum(shares))
        totals = np.diff(passed[self.offsets])
        counts = np.maximum(np.ceil(totals - 1e-3), 1 + self.chains.is_curved).astype(np.int64)
        counts[self.chains.twins] = counts[self.chains.twins].max(axis=0)
        which, along = members_of(counts)
        targets = passed[self.offsets[which]] + along * (totals / counts)[which]
        starts = np.interp(targets, passed, np.append(self.starts, self.chains.offsets[-1]))
        starts[along == 0] = self.chains.offsets[:-1]
        return Pieces(self.chains, starts)
