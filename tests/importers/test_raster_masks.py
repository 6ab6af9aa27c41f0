import numpy as np
from hypothesis import given, strategies as st
from scipy import ndimage

from raytrace.importers.raster.masks import depth_at, spread


@given(st.integers(0, 10**6), st.floats(0.3, 0.97))
def test_the_short_cuts_agree_with_scipy(seed, share):
    mask = np.random.default_rng(seed).random((23, 31)) < share
    assert np.array_equal(spread(~mask), ndimage.binary_dilation(~mask, np.ones((3, 3))))
    assert np.allclose(depth_at(mask, np.argwhere(mask)), ndimage.distance_transform_edt(mask)[mask])
