"""Reflection and transmission at a thin surface that stands for a layered slab (ITU-R P.2040, section 2.2)."""

import math

from raytrace.kernels.algebra import over, phasor, times
from raytrace.kernels.jit import Array, Record, inlined, routine


@inlined
def _lossy_root(value: complex) -> complex:
    """The square root whose wave decays."""
    size = math.sqrt(value.real * value.real + value.imag * value.imag)
    larger = math.sqrt((size + abs(value.real)) / 2) + 1e-300
    smaller = abs(value.imag) / (2 * larger)
    return complex(larger, -smaller) if value.real >= 0.0 else complex(smaller, -larger)


@inlined
def coherent_share(finish: Record, wavenumber: float, cosine: float) -> float:
    """What roughness (Ament's factor) and scattering leave of the specular amplitude."""
    share = math.sqrt(1.0 - finish.scattering * finish.scattering)
    if finish.roughness > 0.0:
        phase = wavenumber * finish.roughness * cosine
        share *= math.exp(-2.0 * phase * phase)
    return share


@routine
def slab_response(layers: Array, finish: Record, wavenumber: float, cosine: float, transmits: bool) -> tuple:
    """(TE, TM) of the reflection of a smooth slab, and then of its insertion transmission if that is wanted.

    Works back from the far side with the ratio of fields at each interface, so that no term grows in a metal.
    """
    cosine = max(cosine, 1e-9)
    sine2 = 1.0 - cosine * cosine
    # (u, i) are the tangential fields of each polarisation; `passed` is the product of the layers' decays.
    u_te, i_te, u_tm, i_tm = 1.0 + 0j, complex(cosine), 1.0 + 0j, complex(cosine)
    passed, depth = 1.0 + 0j, 0.0
    for index in range(finish.last - 1, finish.first - 1, -1):
        layer = layers[index]
        s = _lossy_root(layer.permittivity - sine2)
        phase = wavenumber * layer.thickness
        decay = times(phasor(-phase * s.real), math.exp(phase * s.imag))
        even, odd = times(1.0 + decay * decay, 0.5), times(1.0 - decay * decay, 0.5)
        odd_over_s, odd_times_s = over(odd, s), odd * s
        u_te, i_te = even * u_te + odd_over_s * i_te, odd_times_s * u_te + even * i_te
        u_tm, i_tm = (
            even * u_tm + odd_over_s * layer.permittivity * i_tm,
            over(odd_times_s, layer.permittivity) * u_tm + even * i_tm,
        )
        passed, depth = passed * decay, depth + phase
    u_te, u_tm = times(u_te, cosine), times(u_tm, cosine)
    over_te, over_tm = over(1.0 + 0j, u_te + i_te), over(1.0 + 0j, u_tm + i_tm)
    passed = times(passed * phasor(depth * cosine), 2.0 * cosine) if transmits else 0j
    return (u_te - i_te) * over_te, (u_tm - i_tm) * over_tm, passed * over_te, passed * over_tm


@inlined
def smooth_coefficients(layers: Array, finish: Record, wavenumber: float, cosine: float, reflects: bool) -> tuple:
    """(TE, TM) of the reflection, or of the insertion transmission, of a smooth slab."""
    r_te, r_tm, t_te, t_tm = slab_response(layers, finish, wavenumber, cosine, not reflects)
    return (r_te, r_tm) if reflects else (t_te, t_tm)


@inlined
def coefficients(layers: Array, finish: Record, wavenumber: float, cosine: float, reflects: bool) -> tuple:
    """(TE, TM) as a specular ray meets them."""
    te, tm = smooth_coefficients(layers, finish, wavenumber, cosine, reflects)
    share = coherent_share(finish, wavenumber, cosine) if reflects else 1.0
    return times(te, share), times(tm, share)
