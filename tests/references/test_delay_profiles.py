"""Default links against the brute-force power delay profiles of tests/reference."""

import numpy as np
import pytest
from profiles import compare_profiles
from small_plans import REFERENCE


@pytest.mark.parametrize(("name", "every"), [("office", 1), ("boards", 1), ("glass", 3)])
@pytest.mark.slow
def test_default_links_have_the_power_and_the_delay_spread_of_the_reference(name, every):
    power_db, spread = compare_profiles(REFERENCE, name, every)
    assert abs(power_db.mean()) < 0.2
    assert np.sqrt(np.mean(power_db**2)) < 0.5
    assert abs(spread.mean()) < 0.05
    assert np.sqrt(np.mean(spread**2)) < 0.1
