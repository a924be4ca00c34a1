"""The polygon that chains of edges trace: its sides, each of which may be divided into many edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastvem_kernels.arrays import Floats, Indices, Mask, owners_of
from fastvem_kernels.mesh.chains import follow_chains

Points: TypeAlias = NDArray[np.complex128]

ROUND = np.radians(46)  # a polygon that stands for a curve turns by less at each vertex, as an octagon does
GENTLE = np.radians(31)  # and unless it is regular, by less than this on average


def as_points(rows: Floats) -> Points:
    return np.ascontiguousarray(rows, np.float64).view(np.complex128)[..., 0]


def as_rows(points: Points) -> Floats:
    return np.stack((points.real, points.imag), axis=-1)


class Runs(NamedTuple):
    """Items that follow each other, in chains and loops."""

    items: Indices  # run after run, each in its order
    offsets: Indices  # (runs + 1,)
    of: Indices  # each item's run
    closed: Mask  # (runs,)

    @property
    def counts(self) -> Indices:
        return np.diff(self.offsets)

    @property
    def first(self) -> Indices:
        return self.items[self.offsets[:-1]]

    @property
    def last(self) -> Indices:
        return self.items[self.offsets[1:] - 1]

    def places(self, which: Indices) -> Indices:
        """How many items come before each of these in its run."""
        positions = np.empty(len(self.of), np.int64)
        positions[self.items] = np.arange(len(positions))
        return positions[which] - self.offsets[self.of[which]]

    def sums(self, values: Floats | Mask) -> Floats:
        return np.asarray(np.bincount(self.of, values))

    def largest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values[self.items], self.offsets[:-1])

    def ahead_of(self, values: Floats) -> Floats:
        """For each item, the sum of the values of those before it in its run."""
        sums = self.sums(values)
        shares = (values / np.where(sums > 0, sums, 1)[self.of])[self.items]  # or a long run swamps a short one
        total, out = np.cumsum(shares) - shares, np.empty(len(values))
        out[self.items] = total - np.repeat(total[self.offsets[:-1]], self.counts)
        return out * sums[self.of]


def runs_of(after: Indices, joined: Mask) -> Runs:
    """`after` has the next item or −1. An item that is not `joined` to the one before it starts a run."""
    count = len(after)
    successor = np.where((after >= 0) & joined[after], after, -1)
    heads = np.flatnonzero(np.bincount(successor + 1, minlength=count + 1)[1:] == 0)
    items, offsets = follow_chains(successor, np.concatenate((heads, np.arange(count))))
    of = np.empty(count, np.int64)
    of[items] = owners_of(offsets)
    return Runs(items, offsets, of, successor[items[offsets[1:] - 1]] >= 0)


def preceding(after: Indices) -> Indices:
    before = np.full(len(after) + 1, -1)
    before[after] = np.arange(len(after))
    return before[:-1]


def noise_of(points: Points, spacing: float) -> float:
    """How far coordinates may be off: by round-off, or by their last digit if they all have few, or are float32."""
    rows = as_rows(points)
    values = np.abs(rows[rows != 0])
    top = float(values.max())
    values = values[values > 1e-12 * top]
    rounding = top * 2.0**-24 if not (np.ldexp(np.frexp(values)[0], 24) % 1).any() else 0.0
    mantissas = values / 10 ** np.floor(np.log10(values))
    for digits in range(4, 13):
        scaled = mantissas * 10.0 ** (digits - 1)
        if (np.abs(scaled - np.rint(scaled)) < 2e-15 * scaled).all():
            # Numbers of four digits or fewer were typed, and are exact.
            rounding = 0.0 if digits == 4 else max(rounding, 5 * 10 ** (np.floor(np.log10(0.999999 * top)) - digits))
            break
    return float(max(16 * np.spacing(top), 1e-13 * np.ptp(rows, axis=0).max(), min(rounding, 1e-3 * spacing)))


@dataclass(frozen=True)
class Sides:
    """What is said of a vertex is listed with the side that starts there."""

    start: Points
    end: Points
    after: Indices  # the next side, or −1
    noise: float

    @cached_property
    def before(self) -> Indices:
        return preceding(self.after)

    @cached_property
    def step(self) -> Points:
        return self.end - self.start

    @cached_property
    def lengths(self) -> Floats:
        return np.abs(self.step)

    @cached_property
    def turns(self) -> Floats:
        """The angle to the left at each vertex; π at an open end."""
        return np.where(self.before >= 0, np.angle(self.step / self.step[self.before]), np.pi)

    @cached_property
    def spans(self) -> Floats:
        """The distance between each vertex's neighbours."""
        return np.maximum(np.abs(self.end - self.start[self.before]), self.noise)

    @cached_property
    def curvatures(self) -> Floats:
        """Of the circle through each vertex and its neighbours."""
        return np.asarray(2 * np.sin(self.turns) / self.spans)

    @cached_property
    def turn_noise(self) -> Floats:
        return np.asarray(3 * self.noise * (1 / self.lengths + 1 / self.lengths[self.before]))

    @cached_property
    def is_flat(self) -> Mask:
        """Sides far longer than the pattern round them, as where a wall cuts a disc at two of its vertices."""
        earlier, later = self.previous(self.lengths), self.next(self.lengths)
        near, far = np.array((earlier, later)), np.array((self.previous(earlier), self.next(later)))
        is_regular = (np.abs(near - far) <= 0.2 * near).all(axis=0)
        return np.asarray(self.lengths > np.where(is_regular, 1.8 * near.max(axis=0), 8 * np.maximum(near, far).max(0)))

    def previous(self, values: NDArray[np.generic], otherwise: float = 0) -> Floats:
        return np.where(self.before >= 0, values[self.before], otherwise)

    def next(self, values: NDArray[np.generic], otherwise: float = 0) -> Floats:
        return np.where(self.after >= 0, values[self.after], otherwise)


def _distances(points: Points, start: Points, end: Points) -> Floats:
    """From points to segments."""
    step, offset = end - start, points - start
    along = np.clip((offset / np.where(step == 0, 1, step)).real, 0, 1)
    return np.abs(offset - along * step)


def _inflections(sides: Sides, runs: Runs, lengths: Floats) -> Mask:
    """The sides that are two ordinary edges of a wave, with the vertex between them in line by symmetry."""
    turns, first, last = sides.turns, lengths[runs.first], lengths[runs.last]
    earlier, later = sides.previous(sides.lengths), sides.next(sides.lengths)
    bends_back = (turns * sides.next(turns) < 0) & (np.abs(turns + sides.next(turns)) < 1e-3 * np.abs(turns))
    is_even = (np.abs(first - last) < 1e-3 * first) & (np.abs(earlier - later) < 1e-3 * first)
    is_even &= (first < 1.5 * earlier) & (earlier < 1.5 * first)
    goes_on = (turns * sides.previous(turns) > turns**2) & (np.abs(sides.previous(turns)) < 2 * ROUND)
    return np.asarray((runs.counts == 2) & bends_back & is_even & goes_on)


def sides_of(start: Points, end: Points, after: Indices) -> tuple[Sides, Runs]:
    """Join the edges that are in line. Returns the sides, and the edges of each."""
    lengths, before = np.abs(end - start), preceding(after)
    spacing = float(np.median(lengths))
    noise = noise_of(np.concatenate((start, end)), spacing)
    in_line = (before >= 0) & (_distances(start, start[before], end) <= 3 * noise)
    while True:
        # A true vertex with a very near neighbour looks in line, until it is seen from farther away.
        runs = runs_of(after, in_line)
        in_line[runs.first] = False
        astray = _distances(start, start[runs.first][runs.of], end[runs.last][runs.of])
        farthest = (astray > 3 * noise) & (astray == runs.largest(astray)[runs.of])
        if not farthest.any():
            break
        in_line &= ~farthest

    def joined(runs: Runs) -> Sides:
        first, last = start[runs.first], end[runs.last]
        next_sides = np.append(runs.of, -1)[after[runs.last]]
        return Sides(first, last, next_sides, max(noise, noise_of(np.concatenate((first, last)), spacing)))

    in_line[runs.last[_inflections(joined(runs), runs, lengths)]] = False
    runs = runs_of(after, in_line)
    return joined(runs), runs
