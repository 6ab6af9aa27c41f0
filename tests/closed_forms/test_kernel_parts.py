"""The launcher's building blocks, against numpy, scipy and shapely."""

import numba
import numpy as np
import pytest
import shapely
from hypothesis import given, strategies as st
from scipy.special import erfcx

import raytrace as rt
from raytrace.kernels import simd, tiling, utd
from raytrace.kernels.deposit import decayed
from raytrace.kernels.fans import FAN, LANES
from raytrace.kernels.layout import NOTHING, record
from raytrace.kernels.pipeline import KernelCompiler

compiled = numba.njit(pipeline_class=KernelCompiler, error_model="numpy", _nrt=False)
VECTOR, ROW = record(lanes=("f4", LANES)), record(values=("f4", 8))


@compiled
def lane_work(given, table, out):
    a, b = simd.load(given[0].lanes), simd.load(given[1].lanes)
    simd.store(out[0].lanes, simd.where((a > b) & (b != 0.0), 2.0 - a / b, -abs(a) * b))
    simd.store(out[1].lanes, simd.maximum(simd.minimum(a, b), 0.5))
    simd.store(out[2].lanes, simd.gather(table, simd.truncated(abs(a)))[5])
    simd.store(out[3].lanes, decayed(abs(a)))
    return simd.total(a), simd.smallest(b), simd.bits(a > b), simd.first_lane(simd.bits(a == a) - 7)


@compiled
def first_wall(tiles, fans):
    return tiling.next_wall(tiles, fans[0], 1e3)


@given(st.integers(0, 2**32 - 1))
def test_vectors_do_what_numpy_does(seed):
    generator = np.random.default_rng(seed)
    a, b = both = generator.uniform(-16, 16, (2, LANES)).astype("f4")
    table, out = generator.random((17, 8), "f4"), np.zeros(4, VECTOR)
    total, least, above, lane = lane_work(both.view(VECTOR).ravel(), table.view(ROW).ravel(), out)
    np.testing.assert_allclose(out["lanes"][0], np.where(a > b, 2 - a / b, -abs(a) * b), rtol=1e-6)
    np.testing.assert_array_equal(out["lanes"][1], np.maximum(np.minimum(a, b), 0.5))
    np.testing.assert_array_equal(out["lanes"][2], table[abs(a).astype(int), 5])
    np.testing.assert_allclose(10 * np.log10(out["lanes"][3]), -10 * abs(a) / np.log(10), atol=0.03)
    assert total == pytest.approx(a.sum(), abs=1e-4)
    assert (least, above, lane) == (b.min(), sum(1 << i for i in np.flatnonzero(a > b)), 3)


@given(st.integers(0, 2**32 - 1), st.integers(1, 150))
def test_the_tiles_give_the_nearest_wall(seed, count):
    generator = np.random.default_rng(seed)
    starts = generator.uniform(-20, 20, (count, 2))
    lines = np.stack([starts, starts + generator.normal(0, 4, (count, 2))], axis=1)
    building = rt.Scene(rt.Plan([rt.Wall(*map(tuple, line), 0, 3, "brick") for line in lines]), 2.4e9)._building
    walls, fan = shapely.multilinestrings(lines), np.zeros(1, FAN)
    for point, angle in zip(
        generator.uniform(-30, 30, (10, 2)), [0, np.pi / 2, *generator.uniform(0, 7, 8)], strict=True
    ):
        direction = np.array([np.cos(angle), np.sin(angle)]).round(15)
        (fan["x"], fan["y"]), (fan["dx"], fan["dy"]), fan["face"] = point - building.origin[:2], direction, NOTHING
        face, _, distance = first_wall(building.tiling, fan)
        met = walls.intersection(shapely.LineString([point, point + 1e3 * direction]))
        assert (face == NOTHING) == met.is_empty
        assert distance == pytest.approx(1e3 if met.is_empty else met.distance(shapely.Point(point)), abs=1e-6)


def test_the_rough_transition_function_is_within_half_a_percent():
    rough, x = compiled(lambda x: utd.rough_transition(x)), np.logspace(-5, 5, 200)
    exact = np.sqrt(np.pi * 1j * x) * erfcx(np.sqrt(1j * x))
    np.testing.assert_allclose([rough(each) for each in x], exact, rtol=0.005)
