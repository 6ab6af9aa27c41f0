"""Diffuse scattering: worked values, and the balance of power."""

import numpy as np
import pytest
from small_plans import BOX_RX, BOX_TX, FREQUENCY, WAVELENGTH, box, decibels, free_space, total_loss_db, trace

import raytrace as rt
from raytrace.materials import Material, slab_coefficients


def panel(side, **properties):
    """A square in the plane y = 0, centred on the origin."""
    wall = rt.Wall((-side / 2, 0), (side / 2, 0), -side / 2, side / 2, "rough")
    return rt.Plan([wall], materials={"rough": Material(**properties)})


def diffuse_gain(paths):
    return 10 ** (-total_loss_db(paths, np.array(["S" in kinds for kinds in paths.interactions], bool)) / 10)


SCATTERING = {"scattering": True, "max_interactions": 1}
MIRROR = {"permittivity": 1.0, "conductivity": 1e7}


def test_a_lambertian_tile_has_the_worked_loss():
    # Half a space with this permittivity reflects 0.4 head on. The worked value takes the tile as a point.
    plan = panel(1, permittivity=(1.4 / 0.6) ** 2 - 0.05j, thickness=3, scattering=0.4)
    paths = trace(plan, (0, 5, 0), (0, 5, 0), frequency=5.2e9, **SCATTERING)
    assert -10 * np.log10(diffuse_gain(paths)) == pytest.approx(95.62, abs=0.15)


@pytest.mark.parametrize(("alpha", "degrees", "integral"), [(1, 0, 4.7124), (4, 0, 2.4347), (4, 45, 2.1591)])
def test_a_directive_lobe_has_the_worked_peak(alpha, degrees, integral):
    x, y = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    plan = panel(0.2, **MIRROR, scattering=0.5, scattering_lobe=alpha)
    paths = trace(plan, (-20 * x, 20 * y, 0), (30 * x, 30 * y, 0), **SCATTERING)
    assert diffuse_gain(paths) == pytest.approx(free_space(20 * 30) ** 2 * 0.25 * 0.04 * y / integral, rel=2e-3)


@pytest.mark.parametrize("lobe", [0, 4])
@pytest.mark.parametrize("tile", [1, 0.5, 0.25])
@pytest.mark.parametrize("share", [0, 0.3, 0.7, 1])
def test_specular_diffuse_and_transmitted_power_add_up_to_the_incident(share, tile, lobe):
    plan = panel(1, permittivity=6.0, thickness=0.01, scattering=share, scattering_lobe=lobe)
    incoming = np.array([0.5, -(0.75**0.5), 0])
    tx, onward = -50 * incoming, [50 * incoming * (1, -1, 1), 50 * incoming]
    rays = trace(plan, tx, onward, tile=tile, **SCATTERING)
    reflected, passed = (np.sum(np.abs(rays.gain[rays.interactions == k] / free_space(100)) ** 2) for k in "RT")

    nodes, weights = np.polynomial.legendre.leggauss(5)
    cosine, azimuth = np.meshgrid((nodes + 1) / 2, np.arange(6) * np.pi / 3 + 0.2)
    sine = np.sqrt(1 - cosine**2)
    dome = np.column_stack([(sine * np.cos(azimuth)).ravel(), cosine.ravel(), (sine * np.sin(azimuth)).ravel()])
    gains = diffuse_gain(trace(plan, tx, 60 * dome, tile=tile, **SCATTERING)).reshape(6, 5)
    radiated = (gains @ weights).sum() * np.pi / 6 * 60**2 / (WAVELENGTH**2 / (4 * np.pi))
    diffuse = radiated / (0.75**0.5 / (4 * np.pi * 50**2))

    assert diffuse == pytest.approx(share**2 * abs(slab_coefficients(6, 0.01, FREQUENCY, 30)[0]) ** 2, rel=0.01)
    assert reflected + passed + diffuse == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("tile", [1, 0.5, 0.25, None])
def test_the_diffuse_total_converges_on_the_surface_integral(tile):
    tx, rx = np.array([-1, 2, 0.5]), np.array([1.5, 1.5, -0.3])
    x, z = np.meshgrid(*[(np.arange(300) + 0.5) / 50 - 3] * 2)
    near, far = ((x - end[0]) ** 2 + end[1] ** 2 + (z - end[2]) ** 2 for end in (tx, rx))
    expected = free_space(1) ** 2 * 0.36 * np.sum(tx[1] * rx[1] / np.pi / (near * far) ** 1.5) / 50**2
    paths = trace(panel(6, **MIRROR, scattering=0.6), tx, rx, tile=tile, **SCATTERING)
    assert diffuse_gain(paths) == pytest.approx(expected, rel=0.03)


def test_roughness_scatters_what_it_takes_from_the_specular_ray():
    ends = {"tx": (0, 30, 0), "points": (0, 20, 0), "frequency": 60e9}
    rough = trace(panel(0.2, **MIRROR, roughness=0.0004, scattering=0), **ends, **SCATTERING)
    kept = np.abs(rough.gain[rough.interactions == "R"][0] / free_space(50, 60e9)) ** 2
    assert kept == pytest.approx(np.exp(-16 * (np.pi * 0.0004 * 60e9 / 299_792_458) ** 2), rel=0.01)
    assert diffuse_gain(rough) == pytest.approx(free_space(600, 60e9) ** 2 * (1 - kept) * 0.04 / np.pi, rel=0.01)


def test_the_cross_polar_share_of_scattered_power_is_the_materials():
    paths = trace(panel(0.2, **MIRROR, scattering=1, cross_polarization=0.2), (-3, 9, 0), (6, 7, 0), **SCATTERING)
    co_polar, crossed = (np.abs(paths.jones[paths.interactions == "S", :, 0]) ** 2).sum(axis=0)
    assert crossed / (co_polar + crossed) == pytest.approx(0.2, abs=0.005)


def test_scattering_takes_power_from_specular_rays_only_when_it_is_on():
    plan = panel(4, **MIRROR, scattering=0.6)
    off, on = (trace(plan, (0, 2, 0), (1, 2, 0), max_interactions=1, scattering=flag) for flag in (False, True))
    assert list(off.interactions) == ["", "R"]
    assert decibels(on.gain[on.interactions == "R"] / off.gain[1]) == pytest.approx(decibels(0.8))


def test_scattering_fills_the_delay_profile_between_and_after_the_specular_paths():
    off, on = (trace(box(), BOX_TX, BOX_RX, max_interactions=2, scattering=flag) for flag in (False, True))
    sparse, dense = (paths.power_delay_profile(1e9)[1] for paths in (off, on))
    assert np.count_nonzero(dense) > 1.5 * np.count_nonzero(sparse)
    assert on.delay.max() > off.delay.max()
    assert total_loss_db(on) == pytest.approx(total_loss_db(off), abs=0.5)
