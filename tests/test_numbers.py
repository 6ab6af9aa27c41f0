"""Every argument takes the same things for numbers."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import raytrace as rt

TAKERS = {
    "wall": lambda value: rt.Wall((0, 0), (1, 0), top=value).top,
    "material": lambda value: rt.materials.Material(loss_db=value).loss_db,
    "antenna": lambda value: rt.antennas.isotropic().oriented(value).azimuth_deg,
    "transmitter": lambda value: rt.Transmitter((0, 0, 0), value).power_dbm,
    "study": lambda value: rt.studies.Maps(cell=value).cell,
}


@pytest.mark.parametrize("take", TAKERS.values(), ids=TAKERS)
def test_any_real_number_is_taken_and_nothing_else(take):
    assert {take(value) for value in (2, 2.0, np.float32(2), np.int8(2), np.array(2.0), Decimal(2), Fraction(2))} == {2}
    for value in (True, np.True_, float("nan"), float("inf"), 10**400, 2j, [2], "two"):
        with pytest.raises(rt.InputError):
            take(value)
