"""Diffuse scattering by the effective-roughness model (Degli-Esposti and others, 2007)."""

import math

from raytrace.kernels.algebra import Matrix, Vector, azimuth_axis, dot, mirrored, rotated, times
from raytrace.kernels.jit import Record, inlined, routine
from raytrace.kernels.layout import Media
from raytrace.kernels.polarization import scaled_rows, te_axis_of, turned_to
from raytrace.kernels.slab import coherent_share, smooth_coefficients


@inlined
def scattered_share(finish: Record, wavenumber: float, cosine: float) -> float:
    """The share of the reflected power that is scattered: all that the specular ray has lost."""
    coherent = coherent_share(finish, wavenumber, cosine)
    return 1.0 - coherent * coherent


@routine
def lobe_integral(alpha: int, cosine: float) -> float:
    """((1 + cos ψ)/2)^α over the half-space, for a given cosine of incidence."""
    total, binomial, series, term = 0.0, 1.0, 0.0, 1.0
    for m in range(alpha + 1):
        if m % 2:
            series += term
            term *= (1.0 - cosine * cosine) * m / (m + 1.0)
        total += binomial * 2.0 * math.pi / (m + 1.0) * (cosine * series if m % 2 else 1.0)
        binomial *= (alpha - m) / (m + 1.0)
    return total / 2.0**alpha


@inlined
def lobe(alpha: int, cos_in: float, cos_out: float, cos_off_specular: float) -> float:
    """Scattered power per steradian, of a total of 1: Lambertian for α = 0, and otherwise directive."""
    if alpha == 0:
        return cos_out / math.pi
    return ((1.0 + cos_off_specular) / 2) ** alpha / lobe_integral(alpha, cos_in)


@routine
def scatter(
    media: Media, finish: Record, normal: Vector, field: Matrix, direction: Vector, axis: Vector, sense: float
) -> tuple[Matrix, complex, complex]:
    """All the scattered field along θ̂ and φ̂, and its TE and TM factors.

    It is polarised as the specular ray is, and then turned in the given `sense` by the cross-polar share.
    """
    cosine = abs(dot(direction, normal))
    specular = mirrored(direction, normal)
    te_axis = te_axis_of(direction, normal, axis)
    size = math.sqrt(scattered_share(finish, media.wavenumber, cosine))
    te, tm = smooth_coefficients(media.layers, finish, media.wavenumber, cosine, cosine >= 0.0)
    te, tm = times(te, size), times(tm, size)
    field = scaled_rows(turned_to(field, direction, axis, te_axis), te, tm)
    field = turned_to(field, specular, te_axis, azimuth_axis(specular))
    crossed = math.copysign(math.sqrt(finish.cross_polarization), sense)
    return rotated(field, math.sqrt(1.0 - finish.cross_polarization), crossed), te, tm
