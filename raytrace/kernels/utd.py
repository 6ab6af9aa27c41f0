"""The uniform theory of diffraction (Kouyoumjian and Pathak, 1974), for lossy and partly transparent sheets.

Each of the four terms is weighted by the jump in the ray field at its own shadow boundary, with the very
coefficients that those rays use. The total field is then continuous. Angles are chosen alike for both ends, so it is
reciprocal too. Matrices act on (soft, hard) = (b̂, â), where â = unit(ê × ŝ) and b̂ = â × ŝ for each ray.
"""

import math

from raytrace.kernels.algebra import Matrix, Vector, cross, dot, over, phasor, plus, product, times
from raytrace.kernels.jit import Record, inlined, routine
from raytrace.kernels.layout import NOTHING, Media
from raytrace.kernels.slab import coefficients

_SERIES_END = 6.0
"""Beyond this argument the power series loses digits, and the continued fraction is short."""
GRAZING = 1e-6
"""Radians: a ray this close to a sheet runs along it."""


@routine
def transition(x: float) -> complex:
    """F(X) = √(πX)·e^{jπ/4}·erfcx(e^{jπ/4}√X): a power series for small X, and a continued fraction for large."""
    if x < _SERIES_END:
        term = total = complex(0.0, 2.0 * x)
        for n in range(1, 12 + int(5 * x)):
            term *= complex(0.0, 2.0 * x / (2 * n + 1))
            total += term
        return times(phasor(x + math.pi / 4), math.sqrt(math.pi * x)) - total
    fraction = 1.0 + 0j
    for n in range(3 + int(120.0 / x), 0, -1):
        fraction = 1.0 + over(complex(0.0, -n / (2.0 * x)), fraction)
    return over(1.0 + 0j, fraction)


@inlined
def off_boundary(angle: float, wedge: float) -> float:
    """The signed angle from a term's shadow boundary, positive on the lit side."""
    period = 2.0 * math.pi * wedge
    off = angle - period * math.floor(angle / period + 0.5)
    return off if off != 0.0 else 1e-15


@routine
def _term(angle: float, wedge: float, kl: float) -> complex:
    off = off_boundary(angle, wedge)
    half = math.sin(off / 2)
    return times(transition(2.0 * kl * half * half), 1.0 / math.tan(off / (2.0 * wedge)))


@routine
def _sheet(media: Media, finish: int, psi: float, along: float, reflects: bool) -> Matrix:
    """R or T of a sheet, for a ray from the azimuth `psi` off it whose cosine with the edge is `along`."""
    if finish == NOTHING:
        return (0j, 0j, 0j, 0j) if reflects else (1.0 + 0j, 0j, 0j, 1.0 + 0j)
    cosine = math.sqrt(1.0 - along * along) * abs(math.sin(psi))
    te, tm = coefficients(media.layers, media.finishes[finish], media.wavenumber, cosine, reflects)
    c, s = math.cos(psi), along * math.sin(psi)
    size = c * c + s * s
    cc, ss, cs = (c * c / size, s * s / size, c * s / size) if size > 1e-24 else (1.0, 0.0, 0.0)
    if reflects:
        return times(te, cc) - times(tm, ss), times(te + tm, -cs), times(te + tm, cs), times(tm, cc) - times(te, ss)
    return times(te, cc) + times(tm, ss), times(tm - te, cs), times(tm - te, cs), times(te, ss) + times(tm, cc)


@inlined
def edge_axes(edge: Record) -> tuple[Vector, Vector, Vector]:
    along, first = (edge.ex, edge.ey, edge.ez), (edge.ax, edge.ay, edge.az)
    return along, first, cross(along, first)


@inlined
def azimuth_about(edge: Record, direction: Vector) -> float:
    """The angle from an edge's first sheet to a direction: 0 to 2π, with rounding noise at either sheet removed."""
    _, first, second = edge_axes(edge)
    angle = math.atan2(dot(direction, second), dot(direction, first))
    if angle < 0.0:
        angle = 0.0 if angle > -GRAZING and edge.wedge < 2.0 else angle + 2.0 * math.pi
    limit = edge.wedge * math.pi
    return limit if limit < angle < limit + GRAZING else angle


@inlined
def _behind(finish: int) -> int:
    return NOTHING if finish == NOTHING else finish ^ 1


@routine
def diffraction(media: Media, edge: Record, source: float, observer: float, along: float, distance: float) -> Matrix:
    """The dyadic coefficient D, for two azimuths and the distance parameter L = `distance`·sin²β."""
    wedge, sine2 = edge.wedge, 1.0 - along * along
    kl, turn = media.wavenumber * distance * sine2, observer - source
    incident = _term(math.pi + turn, wedge, kl) + _term(math.pi - turn, wedge, kl)
    off_second, off_first = _term(math.pi + observer + source, wedge, kl), _term(math.pi - observer - source, wedge, kl)
    low, high = min(source, observer), wedge * math.pi - max(source, observer)
    first, second, yes = edge.first + 0, edge.second + 0, wedge > 0.0
    zero = 0j, 0j, 0j, 0j

    if wedge < 2.0:
        # A corner: the ray just inside the shadow crosses both sheets.
        through_first = _sheet(media, first, low, along, not yes)
        through_second = _sheet(media, second, -high, along, not yes)
        both = product(through_second, through_first) if turn >= 0.0 else product(through_first, through_second)
        total = plus((incident, 0j, 0j, incident), both, -incident)
        total = plus(total, _sheet(media, first, low if turn >= 0.0 else -low, along, yes), off_first)
        total = plus(total, _sheet(media, second, high if turn >= 0.0 else -high, along, yes), off_second)
    else:
        # One sheet ends where air or another sheet goes on (Burnside and Burgener, 1983).
        grazing = min(low, high)
        psi = grazing if low <= high else -grazing
        ending, beyond = _sheet(media, first, psi, along, not yes), _sheet(media, second, psi, along, not yes)
        total = plus(plus(zero, beyond, incident), ending, -incident)
        # What one side reflects is felt on the other only as far as the sheets let anything through.
        leak = min(1.0, max(abs(ending[0]), abs(ending[3]), abs(beyond[0]), abs(beyond[3])))
        off_first = off_first if max(source, observer) <= math.pi else times(off_first, leak)
        off_second = off_second if low >= math.pi else times(off_second, leak)
        psi = grazing if turn >= 0.0 else -grazing
        total = plus(total, _sheet(media, first, psi, along, yes), off_first)
        total = plus(total, _sheet(media, second, psi, along, yes), -off_first)
        total = plus(total, _sheet(media, _behind(first), psi, along, yes), off_second)
        total = plus(total, _sheet(media, _behind(second), psi, along, yes), -off_second)
    size = -1.0 / (2.0 * wedge * math.sqrt(2.0 * math.pi * media.wavenumber * sine2))
    return plus(zero, total, times(phasor(-math.pi / 4), size))
