import pytest

import raytrace as rt


@pytest.fixture(scope="session")
def room():
    plan = rt.Plan.from_rooms([(0, 0, 4, 3), (4, 0, 6, 3)], outer_material="concrete", name="Büro <b>")
    return rt.Scene(plan.with_door((4, 1.5), material=None), 5.2e9, library="p2040")


@pytest.fixture(scope="session")
def links(room):
    """Three receivers, with paths of every kind but scattering, between antennas that are not the default."""
    sender = rt.Transmitter((1, 1, 2), 13, rt.antennas.beam(70, 45).oriented(20, 10), "=Süd")
    points = [(3, 2, 1), (5, 0.5, 1.2), (5.5, 2.5, 0.8)]
    return room.paths(sender, points, rt.antennas.half_wave_dipole(), max_interactions=2, max_diffractions=1)


@pytest.fixture(scope="session")
def maps(room):
    senders = [rt.Transmitter((1, 1, 2), 13, rt.antennas.ceiling_access_point(), "Süd"), (5, 2, 2)]
    return room.coverage(senders, cell=1.0, accuracy_db=3)


@pytest.fixture(scope="session")
def line_of_sight():
    """13 m through free space at 2.4 GHz, along (3, 4, 12)."""
    return rt.Scene(rt.Plan(), 2.4e9).paths(rt.Transmitter((1, 1, 1)), (4, 5, 13), max_interactions=0)


@pytest.fixture(scope="session")
def no_path():
    plan = rt.Plan([rt.Wall((1, -5), (1, 5), -5, 5)])
    return rt.Scene(plan, 2.4e9).paths(rt.Transmitter((0, 0, 1)), (2, 0, 1), max_interactions=0)
