"""3-vectors and complex 2 × 2 matrices as tuples, which compile to registers."""

import math

from raytrace.kernels.jit import Array, inlined

Vector = tuple[float, float, float]
Matrix = tuple[complex, complex, complex, complex]
"""Row by row."""


@inlined
def vector(parts: Array) -> Vector:
    return parts[0], parts[1], parts[2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inlined
def moved(a: Vector, direction: Vector, distance: float) -> Vector:
    return a[0] + direction[0] * distance, a[1] + direction[1] * distance, a[2] + direction[2] * distance


@inlined
def between(start: Vector, end: Vector) -> Vector:
    return end[0] - start[0], end[1] - start[1], end[2] - start[2]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def unit(a: Vector) -> Vector:
    return scaled(a, 1.0 / norm(a))


@inlined
def mirrored(a: Vector, normal: Vector) -> Vector:
    return moved(a, normal, -2.0 * dot(a, normal))


@inlined
def azimuth_axis(direction: Vector) -> Vector:
    """φ̂ of a direction; θ̂ is φ̂ × direction. At the poles the azimuth is taken as 0."""
    flat = math.sqrt(direction[0] * direction[0] + direction[1] * direction[1])
    return (-direction[1] / flat, direction[0] / flat, 0.0) if flat > 0.0 else (0.0, 1.0, 0.0)


@inlined
def times(a: complex, factor: float) -> complex:
    """A complex number times a real one, in two products where numba would take four."""
    return complex(a.real * factor, a.imag * factor)


@inlined
def over(a: complex, b: complex) -> complex:
    """a / b, without the branches that guard against overflow."""
    return times(a * b.conjugate(), 1.0 / (b.real * b.real + b.imag * b.imag))


@inlined
def phasor(angle: float) -> complex:
    return complex(math.cos(angle), math.sin(angle))


@inlined
def product(a: Matrix, b: Matrix) -> Matrix:
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@inlined
def plus(a: Matrix, b: Matrix, weight: complex) -> Matrix:
    return a[0] + weight * b[0], a[1] + weight * b[1], a[2] + weight * b[2], a[3] + weight * b[3]


@inlined
def rotated(field: Matrix, cosine: float, sine: float) -> Matrix:
    """Rows (b, a) of a field, in axes turned so that the new a is cosine·a + sine·b."""
    return (
        times(field[0], cosine) - times(field[2], sine),
        times(field[1], cosine) - times(field[3], sine),
        times(field[0], sine) + times(field[2], cosine),
        times(field[1], sine) + times(field[3], cosine),
    )
