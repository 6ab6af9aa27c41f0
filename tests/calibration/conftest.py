"""A small building with known materials, and surveys of it made by the tracer."""

import numpy as np
import pytest

import raytrace as rt
from raytrace.calibration import Survey

ROOMS = [(0, 0, 4, 4), (4, 0, 8, 4), (8, 0, 12, 4), (0, 4, 6, 8), (6, 4, 12, 8)]
SENDERS = {"west": ((1.3, 2.1, 2.4), 17.0), "east": ((10.2, 6.3, 2.4), 5.0)}


@pytest.fixture(scope="session")
def building():
    def build(material="default", **options):
        return rt.Plan.from_rooms(ROOMS, material=material, outer_material="concrete", **options)

    return build


@pytest.fixture(scope="session")
def surveyed():
    def survey(
        plan, count=40, *, seed=0, noise_db=0.0, frequency=2.4e9, senders=SENDERS, z=1.2, sender=None, **options
    ):
        generator = np.random.default_rng(seed)
        points = np.column_stack([generator.uniform(0.2, (11.8, 7.8), (count, 2)), np.resize(z, count)])
        scene, antenna = rt.Scene(plan, frequency), sender or rt.antennas.isotropic()
        levels = np.concatenate(
            [
                scene.paths(rt.Transmitter(*each, antenna), points, **options).received_power_dbm()
                for each in senders.values()
            ]
        )
        return Survey(
            np.repeat([place for place, _ in senders.values()], count, axis=0),
            np.tile(points, (len(senders), 1)),
            levels + noise_db * generator.standard_normal(len(levels)),
            frequency,
            np.repeat(list(senders), count),
        )

    return survey


@pytest.fixture(scope="session")
def truth(building):
    """Inner walls that lose 8 dB a crossing, about twice what the default does."""
    return building(
        "heavy", thickness=0.15, outer_thickness=0.2, materials={"heavy": rt.materials.Material(loss_db=8.0)}
    )


@pytest.fixture(scope="session")
def survey(truth, surveyed):
    return surveyed(truth, noise_db=1.0)


@pytest.fixture(scope="session")
def unseen(truth, surveyed):
    """Other places, with no noise."""
    return surveyed(truth, 15, seed=1)


@pytest.fixture(scope="session")
def fit(building, survey):
    return rt.calibrate(building(), survey)
