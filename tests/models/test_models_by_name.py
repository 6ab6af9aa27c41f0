import numpy as np
import pytest
from numpy.testing import assert_allclose

from raytrace import InputError
from raytrace.models import PATH_LOSS_MODELS, Links, predict

pytestmark = pytest.mark.filterwarnings("error")
TX = (0, 0, 1.5)
ONE = Links(TX, (20, 0, 1.5), light_walls=2, heavy_walls=1)


@pytest.mark.parametrize("name", PATH_LOSS_MODELS)
@pytest.mark.parametrize("frequency", [900e6, 2.44e9, 5.2e9, 60e9])
def test_every_model_draws_a_map_that_includes_the_transmitter(name, frequency):
    x, y = np.meshgrid(np.arange(-30, 31, 5.0), np.arange(-20, 21, 5.0))
    links = Links(TX, np.stack([x, y, np.full_like(x, 1.5)], axis=-1), light_walls=np.abs(x) // 10)
    result = predict(name, frequency, links)
    assert result.path_loss_db.shape == x.shape and np.isfinite(result.path_loss_db).all()
    assert result.path_loss_db[4, 6] == result.path_loss_db.min()
    assert result.options == PATH_LOSS_MODELS[name].options
    assert any("shorter than 1 m (1)" in note for note in result.notes)
    assert predict(name, frequency, Links(TX, (5, 15, 1.5), 0)).path_loss_db == pytest.approx(result.path_loss_db[7, 7])
    assert predict(name, frequency, Links(TX, np.empty((0, 3)))).path_loss_db.shape == (0,)


@pytest.mark.parametrize(
    ("name", "frequency", "links", "options", "expected"),
    [
        ("COST 231", 1.8e9, ONE, {}, 77.27),
        ("cost231", 1.8e9, ONE, {"heavy-wall-db": "10"}, 80.37),
        ("obstacle-sum", 1.8e9, ONE, {"heavy_wall_db": 3.8}, 63.57 + 11.4),
        ("P.1238", "2.4GHz", Links(TX, (0, 0, 21.5), floors=1), {}, 92.64),
        ("p1238-abg", 5.2e9, ONE, {}, 78.41),
        ("tr38901", 3.5e9, Links(TX, (20, 0, 1.5), [0, 1]), {}, [65.79, 80.68]),
        ("p1411-canyon", 1.9e9, Links((0, 0, 14), (400, 0, 11.6)), {"bound": "upper", "ground": 10}, 111.88),
        ("p1411-corner", 1.9e9, Links(TX, (50, 100, 1.5)), {"street_direction_deg": 90}, 91.41),
        ("log-distance", 914e6, Links(TX, (10, 0, 1.5)), {"building": "retail store"}, 31.67 + 21.8),
        ("ericsson", 900e6, Links(TX, (10, 0, 1.5)), {}, 60),
    ],
)
def test_links_and_options_reach_the_models(name, frequency, links, options, expected):
    assert_allclose(predict(name, frequency, links, **options).path_loss_db, expected, atol=0.006)


def test_assumptions_are_reported():
    assert "office value" in predict("p1238", 5.2e9, ONE, environment="residential").notes[0]
    assert "later editions" in predict("p1238", 2.4e9, ONE).notes[0]
    assert "1.7 to 2 GHz" in predict("cost231", 5.2e9, ONE).notes[0]
    assert "no loss for floors" in predict("tr38901", 5.2e9, Links(TX, (5, 0, 5), floors=1)).notes[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: predict("hata", 1e9, ONE), "p1238; p1238-abg"),
        (lambda: predict("cost231", 1e9, ONE, wall=3), "light_wall_db"),
        (lambda: predict("cost231", 1e9, ONE, floor_db="lots"), "floor_db is 'lots'"),
        (lambda: predict("free-space", 1e9, ONE, exponent=2), "no options"),
        (lambda: predict("p1238", 2.4e9, ONE, later_editions="no"), "no entry"),
        (lambda: predict("p1411-canyon", 1e9, ONE, ground=5), "ground"),
        (lambda: Links(TX, (1, 2)), r"\(x, y, z\)"),
        (lambda: Links(TX, np.ones((4, 3)), [1, 2]), "one a link"),
    ],
)
def test_bad_requests_list_what_exists(call, words):
    with pytest.raises(InputError, match=words):
        call()
