"""A 3D image method that tries every sequence of surfaces. It is slow, and shares no code with the tracers."""

from itertools import pairwise

import numpy as np

C = 299_792_458.0


def slab(layers, wavenumber, cosine):
    """[(R, T) for TE, (R, T) for TM] of (permittivity, thickness) layers, by the recursion of ITU-R P.2040."""
    etas = [1, *(eta for eta, _ in layers), 1]
    roots = [np.sqrt(complex(eta) - 1 + cosine**2) for eta in etas]
    results = []
    for weights in (roots, [root / eta for root, eta in zip(roots, etas, strict=True)]):
        steps = [(a - b) / (a + b) for a, b in pairwise(weights)]
        r, t = steps[-1], 1 + steps[-1]
        for m in range(len(layers), 0, -1):
            crossing = np.exp(-1j * wavenumber * layers[m - 1][1] * roots[m])
            echo = 1 + steps[m - 1] * r * crossing**2
            r, t = (steps[m - 1] + r * crossing**2) / echo, t * (1 + steps[m - 1]) * crossing / echo
        results.append((r, t * np.exp(1j * wavenumber * cosine * sum(depth for _, depth in layers))))
    return results


def _inside(ring, x, y):
    sides = pairwise([*ring, ring[0]])
    return sum((ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay) for (ax, ay), (bx, by) in sides) % 2


class _Wall:
    def __init__(self, wall):
        self.wall, self.origin = wall, np.array([*wall.start, 0])
        self.along = (np.array([*wall.end, 0]) - self.origin) / wall.length
        self.normal = np.array([-self.along[1], self.along[0], 0])  # to the left, where the first layer is

    def material_at(self, point):
        wall, offset = self.wall, (point - self.origin) @ self.along
        if not (0 < offset < wall.length and wall.bottom < point[2] < wall.top):
            return None
        for opening in wall.openings:
            if 0 < offset - opening.offset < opening.width and opening.bottom < point[2] < opening.top:
                return opening.material
        return wall.material


class _Slab:
    def __init__(self, part):
        self.part, self.origin, self.normal = part, np.array([0, 0, part.z]), np.array([0.0, 0, 1])

    def material_at(self, point):
        solid = _inside(self.part.outline, *point[:2]) and not any(_inside(h, *point[:2]) for h in self.part.holes)
        return self.part.material if solid else None


def _crossing(surface, a, b):
    """(share of the way, point, material) where a segment meets a surface, or None."""
    before, after = (a - surface.origin) @ surface.normal, (b - surface.origin) @ surface.normal
    if before * after >= 0 or min(abs(before), abs(after)) < 1e-11:
        return None
    share = before / (before - after)
    point = a + share * (b - a)
    material = surface.material_at(point)
    return material and (share, point, material)


def _image_chains(surfaces, source, depth, chain=()):
    yield chain
    for surface in surfaces if depth else ():
        if not chain or surface is not chain[-1][0]:
            image = source - 2 * ((source - surface.origin) @ surface.normal) * surface.normal
            yield from _image_chains(surfaces, image, depth - 1, (*chain, (surface, image)))


def _events(surfaces, chain, tx, rx):
    """(kind, surface, material, point) from the transmitter on, or None if the chain makes no path."""
    bounces, point = [], rx
    for surface, image in reversed(chain):
        if not (hit := _crossing(surface, point, image)):
            return None
        point = hit[1]
        bounces.insert(0, ("R", surface, hit[2], point))
    events = []
    for index, (a, b) in enumerate(pairwise([tx, *(bounce[3] for bounce in bounces), rx])):
        hits = [(hit, surface) for surface in surfaces if (hit := _crossing(surface, a, b))]
        events += [("T", surface, hit[2], hit[1]) for hit, surface in sorted(hits, key=lambda pair: pair[0][0])]
        events += bounces[index : index + 1]
    return events


def _unit(vector):
    return vector / np.linalg.norm(vector)


def _theta_phi(direction):
    phi = _unit(np.cross([0, 0, 1], direction))
    return np.array([np.cross(phi, direction), phi])


def _jones(events, corners, layers, wavenumber):
    directions = [_unit(b - a) for a, b in pairwise(corners)]
    fields = _theta_phi(directions[0]).T.astype(complex)
    for (kind, surface, material, _), (before, after) in zip(events, pairwise(directions), strict=True):
        cosine = before @ surface.normal
        met = layers[material] if cosine < 0 else layers[material][::-1]
        te, tm = (pair[kind == "T"] for pair in slab(met, wavenumber, abs(cosine)))
        axis = _unit(np.cross(before, surface.normal))
        fields = (te * np.outer(axis, axis) + tm * np.outer(np.cross(axis, after), np.cross(axis, before))) @ fields
    return _theta_phi(-directions[-1]) @ fields


def all_paths(plan, layers, frequency, tx, rx, most):
    """(interactions, delay, Jones matrix, vertices) of each path. `layers` gives each material's build-up."""
    surfaces, wavenumber = [*map(_Wall, plan.walls), *map(_Slab, plan.slabs)], 2 * np.pi * frequency / C
    for chain in _image_chains(surfaces, tx, most):
        events = _events(surfaces, chain, tx, rx)
        if events is not None and len(events) <= most:
            corners = np.array([tx, *(event[3] for event in events), rx])
            length = np.linalg.norm(np.diff(corners, axis=0), axis=1).sum()
            jones = _jones(events, corners, layers, wavenumber) / (2 * wavenumber * length)
            yield "".join(event[0] for event in events), length / C, jones, corners
