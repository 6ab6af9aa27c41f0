"""Sionna RT on the CPU, on the same plans, with one mesh for each material and thickness."""

import dataclasses
import tempfile
from pathlib import Path

import numpy as np
from buildings import Case

from raytrace import materials
from raytrace.exports.meshes import write_sionna


class Peer:
    def __init__(self, case: Case, scattering: bool = False) -> None:
        import mitsuba

        mitsuba.set_variant("llvm_ad_mono_polarized")
        import sionna.rt

        self.rt, self.case = sionna.rt, case
        # It works in float32, so it gets the plan about the origin.
        x0, y0, x1, y1 = case.plan.bounds
        self.middle, self.size = [(x0 + x1) / 2, (y0 + y1) / 2], [x1 - x0, y1 - y0]
        with tempfile.TemporaryDirectory() as folder:
            write_sionna(_centred(case, self.middle), Path(folder) / "scene.xml", case.frequency)
            self.scene = sionna.rt.load_scene(str(Path(folder) / "scene.xml"))
        self.scene.frequency = case.frequency
        antenna = sionna.rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        self.scene.tx_array = self.scene.rx_array = antenna
        self.scene.add(sionna.rt.Transmitter("tx", self._local(case.tx)))
        for material in self.scene.radio_materials.values() if scattering else ():
            material.scattering_coefficient = materials.Stack.scattering
        self.path_solver, self.map_solver = sionna.rt.PathSolver(), sionna.rt.RadioMapSolver()

    def _local(self, point) -> list[float]:
        return [float(point[0] - self.middle[0]), float(point[1] - self.middle[1]), float(point[2])]

    def set_receivers(self, points: np.ndarray) -> None:
        for name in list(self.scene.receivers):
            self.scene.remove(name)
        for index, point in enumerate(points):
            self.scene.add(self.rt.Receiver(f"rx{index}", self._local(point)))

    def links(self, rays: int, interactions: int, diffraction: bool = False, scattering: bool = False):
        """The number of paths found, and each receiver's power gain. With `scattering`, of diffuse paths only."""
        paths = self.path_solver(
            self.scene, max_depth=interactions, samples_per_src=rays, diffraction=diffraction,
            edge_diffraction=diffraction, diffuse_reflection=scattering,
        )  # fmt: skip
        power = sum(part.numpy().astype(float) ** 2 for part in paths.a)
        power = power.reshape(len(power), -1)
        if scattering:
            kinds = paths.interactions.numpy().reshape(-1, *power.shape)
            power = power * (kinds == self.rt.InteractionType.DIFFUSE).any(axis=0)
        return int((power > 1e-18).sum()), power.sum(axis=1)

    def taps(self, rays: int, interactions: int, most_paths: int):
        """The receiver, delay and power of each specular path."""
        paths = self.path_solver(
            self.scene, max_depth=interactions, samples_per_src=rays, max_num_paths_per_src=most_paths
        )
        power = sum(part.numpy().astype(float) ** 2 for part in paths.a)
        power = power.reshape(len(power), -1)
        delay = paths.tau.numpy().reshape(power.shape)
        return np.nonzero(power)[0], delay[power > 0], power[power > 0]

    def map_gain(self, rays: int, cell: float, shape, diffraction=False, scattering=False, **settings):
        """Power gain by cell."""
        rows, columns = shape
        centre = [(columns * cell - self.size[0]) / 2, (rows * cell - self.size[1]) / 2, self.case.height]
        result = self.map_solver(
            self.scene, center=centre, orientation=[0, 0, 0], size=[columns * cell, rows * cell],
            cell_size=[cell, cell], samples_per_tx=rays, diffraction=diffraction, edge_diffraction=diffraction,
            diffuse_reflection=scattering, **settings,
        )  # fmt: skip
        return result.path_gain.numpy()[0, :rows, :columns].astype(float)


def _centred(case: Case, middle: list[float]):
    def ring(points):
        return tuple((x - middle[0], y - middle[1]) for x, y in points)

    plan = case.plan
    walls = [dataclasses.replace(wall, start=ring([wall.start])[0], end=ring([wall.end])[0]) for wall in plan.walls]
    slabs = [
        dataclasses.replace(slab, outline=ring(slab.outline), holes=tuple(map(ring, slab.holes))) for slab in plan.slabs
    ]
    return dataclasses.replace(plan, walls=walls, slabs=slabs, access_points=(), backdrop=None)
