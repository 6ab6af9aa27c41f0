"""Links with no path, and arguments that make no sense."""

import numpy as np
import pytest
from small_plans import BOX_RX, BOX_TX, FREQUENCY, box, rectangle, room, tall_wall

import raytrace as rt
from raytrace import antennas, plots
from raytrace.exports import map_table

pytestmark = pytest.mark.filterwarnings("error")
HIDDEN, SEEN = (3, 0, 1), (-1, 2, 1)


@pytest.fixture(scope="module")
def screened():
    return rt.Scene(rt.Plan([tall_wall((0, -20), (0, 20))]), FREQUENCY)


@pytest.mark.parametrize("options", [{}, {"max_interactions": 3}, {"method": "launch"}, {"scattering": True}])
@pytest.mark.parametrize("points", [[HIDDEN], [HIDDEN, SEEN, HIDDEN]], ids=["alone", "in a batch"])
def test_a_receiver_with_no_path_has_infinite_loss_and_no_spread(screened, points, options):
    paths = screened.paths((-3, 0, 1), points, **options)
    hidden = np.array([point == HIDDEN for point in points])
    assert paths.complete
    assert not hidden[paths.receiver].any()
    for losses in (paths.path_loss_db(), paths.path_loss_db(coherent=True), -paths.received_power_dbm()):
        np.testing.assert_array_equal(losses == np.inf, hidden)
    spreads = (paths.rms_delay_spread(), paths.mean_delay(), paths.angular_spread_deg()[:, 0])
    for values in (*spreads, paths.cross_polar_discrimination_db()):
        np.testing.assert_array_equal(np.isnan(values), hidden)
    responses = (paths.impulse_response(1e8)[1], paths.power_delay_profile(1e8)[1])
    for values in (*responses, paths.changed(frequency=3e9).frequency_response([3e9], dispersive=True)):
        np.testing.assert_array_equal(~values.any(axis=1), hidden)
    assert not paths.mimo(antennas.dual(), antennas.dual()).any()
    assert len(paths.vertices) == len(paths.interactions) == len(paths.departure_deg) == len(paths)


@pytest.mark.slow
def test_a_link_and_a_map_with_no_power_can_be_drawn_and_exported(screened, tmp_path):
    coverage = screened.coverage((-3, 0, 1), 1, 1, (1, -2, 4, 2))
    assert np.isinf(coverage.path_loss_db).all()
    assert np.isnan(coverage.rms_delay_spread).all()
    plots.save(plots.draw_map(coverage), tmp_path / "map.svg")
    plots.save(plots.draw_link(screened.paths((-3, 0, 1), HIDDEN)), tmp_path / "link.svg")
    map_table.write(coverage, tmp_path / "map.csv")
    assert sorted(path.name for path in tmp_path.iterdir() if path.stat().st_size) == ["link.svg", "map.csv", "map.svg"]


@pytest.mark.parametrize("options", [{}, {"max_interactions": 2, "max_diffractions": 1}])
def test_no_receivers_give_empty_results(screened, options):
    paths = screened.paths((-3, 0, 1), np.zeros((0, 3)), **options)
    assert len(paths) == len(paths.path_loss_db()) == len(paths.rms_delay_spread()) == 0


def test_a_plan_in_millimetres_names_the_likely_unit():
    with pytest.raises(rt.InputError, match="millimetres"):
        rt.Scene(room(rectangle(0, 0, 6000, 4000)), FREQUENCY)


@pytest.mark.parametrize(("frequency", "unit"), [(2.4, "GHz"), (60, "GHz"), (2400, "MHz")])
def test_a_frequency_without_its_unit_names_the_likely_one(frequency, unit):
    with pytest.raises(rt.InputError, match=unit):
        rt.Scene(box(), frequency)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"points": (1, 2)}, "points"),
        ({"points": [(1, 2, np.nan)]}, "row 0"),
        ({"points": "here"}, "points"),
        ({"points": (4e9, 0, 0)}, "metres"),
        ({"tx": (1, 2)}, "position"),
        ({"tx": [BOX_TX, BOX_RX]}, "one position"),
        ({"antenna": "V"}, "isotropic"),
        ({"antenna": antennas.dual()}, "mimo"),
        ({"method": "sbr"}, "launch"),
        ({"rays": 1000}, "launch"),
        ({"method": "launch", "rays": 0}, "rays"),
        ({"max_interactions": -1}, "max_interactions"),
        ({"max_interactions": 2.5}, "max_interactions"),
        ({"max_reflections": "3"}, "max_reflections"),
        ({"max_diffractions": 3}, "max_diffractions"),
        ({"cutoff_db": -30}, "cutoff_db"),
        ({"scattering": True, "tile": 0}, "tile"),
        ({"scattering": "no"}, "scattering"),
        ({"seed": -1}, "seed"),
        ({"progress": True}, "progress"),
    ],
)
def test_a_bad_argument_for_links_is_named(arguments, named):
    with pytest.raises(rt.InputError, match=named):
        rt.Scene(box(), FREQUENCY).paths(**{"tx": BOX_TX, "points": BOX_RX, "max_interactions": 1} | arguments)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"tx": []}, "no transmitter"),
        ({"cell": 0}, "cell"),
        ({"cell": 0.001}, "larger cell"),
        ({"height": np.nan}, "height"),
        ({"bounds": (0, 0, 6)}, "bounds"),
        ({"bounds": (6, 0, 0, 4)}, "bounds"),
        ({"accuracy_db": 0}, "accuracy_db"),
        ({"antenna": "V"}, "antenna"),
        ({"max_diffractions": -1}, "max_diffractions"),
    ],
)
def test_a_bad_argument_for_a_map_is_named(arguments, named):
    with pytest.raises(rt.InputError, match=named):
        rt.Scene(box(), FREQUENCY).coverage(**{"tx": BOX_TX} | arguments)


@pytest.mark.parametrize(
    ("misuse", "named"),
    [
        (lambda paths: rt.Scene("office.plan.json", FREQUENCY), "load_plan"),
        (lambda paths: rt.Scene(box(), FREQUENCY, library="p9"), "p2040"),
        (lambda paths: rt.Transmitter(BOX_TX, power_dbm="high"), "power_dbm"),
        (lambda paths: paths.changed(materials={"glass": "wood"}), "concrete"),
        (lambda paths: paths.changed(materials={"concrete": "cheese"}), "cheese"),
        (lambda paths: paths.changed(frequency=5.2), "GHz"),
        (lambda paths: paths.coefficients(99), "index"),
        (lambda paths: paths.taps(1), "index"),
        (lambda paths: paths.angular_spread_deg("both"), "departure"),
        (lambda paths: paths.impulse_response(0), "bandwidth"),
    ],
)
def test_other_misuse_says_what_to_give(misuse, named):
    paths = rt.Scene(box(), FREQUENCY).paths(BOX_TX, BOX_RX, max_interactions=1)
    with pytest.raises(rt.InputError, match=named):
        misuse(paths)
