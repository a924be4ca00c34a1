"""What the Krylov method does with long vectors. They are stored in single precision, and summed in double."""

from ...arrays import Floats
from ...dense.rows import dot
from ...jit import kernel
from .triples import Values

_CHUNK = 1024  # nodes, which stay in the cache while each vector passes


@kernel
def overlaps(first: int, stop: int, basis: Values, x: Floats, out: Floats) -> None:
    """out += basis · x, and out[−1] += x · x. basis (len(out) − 1, 3 nodes), x (3 nodes,)."""
    for start in range(3 * first, 3 * stop, 3 * _CHUNK):
        part = x[start : min(start + 3 * _CHUNK, 3 * stop)]
        for j in range(len(basis)):
            out[j] += dot(part, basis[j, start:])
        out[-1] += dot(part, part)


@kernel
def add_combination(first: int, stop: int, weights: Floats, basis: Values, x: Floats) -> float:
    """x += weights · basis. Returns x · x."""
    total = 0.0
    for start in range(3 * first, 3 * stop, 3 * _CHUNK):
        part = x[start : min(start + 3 * _CHUNK, 3 * stop)]
        for j in range(len(weights)):
            weight, vector = weights[j], basis[j, start:]
            for i in range(len(part)):
                part[i] += weight * vector[i]
        total += dot(part, part)
    return total


@kernel
def field_sizes(first: int, stop: int, scale: Floats, x: Values) -> tuple[float, float, float, float]:
    """Of scale · x: the sums of the velocity's and the pressure's squares, and the largest of each's."""
    velocity = pressure = fastest = highest = 0.0
    for i in range(first, stop):
        u, p = (scale[i, 0] * x[i, 0]) ** 2 + (scale[i, 1] * x[i, 1]) ** 2, (scale[i, 2] * x[i, 2]) ** 2
        velocity, pressure, fastest, highest = velocity + u, pressure + p, max(fastest, u), max(highest, p)
    return velocity, pressure, fastest, highest


@kernel
def store(first: int, stop: int, factor: float, x: Values, out: Values) -> None:
    """out = factor · x. Both are (3 nodes,)."""
    source, target = x[3 * first : 3 * stop], out[3 * first : 3 * stop]
    for i in range(len(target)):
        target[i] = factor * source[i]
