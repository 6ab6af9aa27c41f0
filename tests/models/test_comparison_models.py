import numpy as np
import pytest
from numpy.testing import assert_allclose

from raytrace import InputError
from raytrace.models import RangeWarning, cost231, tr38901

pytestmark = pytest.mark.filterwarnings("error")


def test_cost231_worked_values():
    assert_allclose(cost231.path_loss_db(1.8e9, 20, 2, 1, [0, 1, 2]), 77.274 + np.array([0, 18.3, 33.52]), atol=0.006)
    with pytest.warns(RangeWarning, match="5.2 GHz"):
        cost231.path_loss_db(5.2e9, 20)


def test_tr38901_path_loss():
    assert_allclose(tr38901.path_loss_db(3.5e9, 20, "InH", [True, False]), [65.79, 80.68], atol=0.005)
    factories = [tr38901.path_loss_db(3.5e9, 50, f"inf-{kind}") for kind in ("sl", "dl", "sh", "dh")]
    assert_allclose(factories, [87.21, 90.13, 82.36, 81.72], atol=0.006)
    assert_allclose(tr38901.path_loss_db(3.5e9, 50, "InF-DH", True), 78.71, atol=0.006)
    assert tr38901.path_loss_db(1e9, 1) == 32.4  # never less than with line of sight
    assert tr38901.shadowing_sigma_db("office", [True, False]).tolist() == [3, 8.03]


def test_tr38901_line_of_sight():
    chance = tr38901.line_of_sight_probability
    assert_allclose(chance([0, 1.2, 10]), [1, 1, 0.2874], atol=1e-4)
    assert_allclose([chance(10, "open office"), chance(20, "InF-SL")], [0.9318, 0.64], atol=1e-4)
    assert_allclose(chance(4, "InF-DH", heights=(9, 5, 1)), 0.4)
    with pytest.raises(InputError, match="heights"):
        chance(4, "InF-DH")


def test_tr38901_delay_spread_and_entry():
    factory = tr38901.delay_spread(3.5e9, "InF-SL", [True, False], volume_to_surface=4)
    assert_allclose(factory.median, [52.7e-9, 55.2e-9], rtol=1e-3)
    assert_allclose(np.log10(tr38901.delay_spread(9e9, "InH", [True, False]).median), [-7.702, -7.453])
    assert_allclose(tr38901.wall_entry_loss_db([3.5e9, 28e9]), [12.70, 17.83], atol=0.005)
    assert_allclose(tr38901.wall_entry_loss_db([3.5e9, 28e9], "high loss", 2), [27.85, 38.95], atol=0.005)
