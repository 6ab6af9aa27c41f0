"""A ray's field is held along two axes (b̂, â), with b̂ = â × k̂. These turn it to the axes of what it meets."""

from raytrace.kernels.algebra import Matrix, Vector, cross, dot, norm, rotated, scaled
from raytrace.kernels.jit import inlined


@inlined
def turned_to(field: Matrix, direction: Vector, axis: Vector, new_axis: Vector) -> Matrix:
    return rotated(field, dot(new_axis, axis), dot(new_axis, cross(axis, direction)))


@inlined
def te_axis_of(direction: Vector, normal: Vector, axis: Vector) -> Vector:
    """At normal incidence any axis will do, so the present one is kept."""
    te = cross(direction, normal)
    size = norm(te)
    return scaled(te, 1.0 / size) if size > 1e-7 else axis


@inlined
def scaled_rows(field: Matrix, te: complex, tm: complex) -> Matrix:
    return field[0] * tm, field[1] * tm, field[2] * te, field[3] * te
