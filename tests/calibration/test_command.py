"""`raytrace calibrate` and its pictures."""

import json

import numpy as np
import pytest

import raytrace as rt
from raytrace.cli import main
from raytrace.plots.calibration import draw_predictions, draw_residuals

pytestmark = pytest.mark.slow


@pytest.fixture
def calibrate(building, survey, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    building().save("flat.plan.json")
    rows = [
        f"{name},{x},{y},{level}\n"
        for name, (x, y, _), level in zip(survey.tx_id, survey.rx, survey.rssi_dbm, strict=True)
    ]
    (tmp_path / "walk.csv").write_text("".join(["ap,x,y,rssi\n", *rows]))

    def run(flags):
        with pytest.raises(SystemExit) as stop:
            main(f"calibrate flat.plan.json walk.csv --tx west=1.3,2.1,2.4 --tx east=10.2,6.3,2.4 {flags}".split())
        return stop.value.code, *capsys.readouterr()

    return run


def test_it_writes_a_plan_and_pictures_and_reports_errors(calibrate, fit, tmp_path):
    status, out, err = calibrate("-f 2.4GHz -o fitted.plan.json --plot a.png --residuals b.svg --folds 2")
    assert status == 0
    assert all(word in out for word in ("inner walls", "±", "Multi-wall", "By blocks"))
    assert "z = 1.2 m" in err
    written = {point.name: point.power_dbm for point in rt.load_plan("fitted.plan.json").access_points}
    assert written == pytest.approx(fit.offsets_db, abs=0.05)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "b.svg").read_text()


def test_json(calibrate):
    document = json.loads(calibrate("-f 2.4GHz --json --folds 2")[1])
    assert (document["version"], document["readings"]) == (1, 80)
    assert document["parameters"][0].keys() == {"name", "quantity", "value", "sigma", "measured"}
    assert document["rms_db"]["blocks"]["traced"] < document["rms_db"]["blocks"]["log_distance"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "frequency is missing"),
        ("-f 2.4GHz -o flat.plan.json", "overwrite the input"),
        ("-f 2.4GHz --folds 1", "--folds is 1"),
        ("-f 2.4GHz --folds 0 --plot a.png", "held-out"),
        ("-f 2.4GHz --tx 1,1,1", "need the names"),
    ],
)
def test_bad_flags(calibrate, flags, message):
    status, out, err = calibrate(flags)
    assert (status, out) == (2, "")
    assert message in err


def test_pictures_show_the_held_out_values(fit):
    validation, rows = fit.cross_validate(folds=2), fit.survey.tx_id == "east"
    cloud = draw_predictions(validation).axes[3].lines[1]
    assert cloud.get_ydata() == pytest.approx(validation.predicted_dbm["corrected"])
    dots = draw_residuals(fit.plan, validation, transmitter="east").axes[0].collections[-1]
    order = np.argsort(fit.survey.rx[rows, 0])
    red, _, blue, _ = dots.get_facecolor().T
    misses = (fit.survey.rssi_dbm - validation.predicted_dbm["traced"])[rows][order]
    assert np.asarray(dots.get_offsets()) == pytest.approx(fit.survey.rx[rows, :2][order])
    assert np.corrcoef(red - blue, misses)[0, 1] > 0.9
    with pytest.raises(rt.InputError, match="Choose among east, west"):
        draw_residuals(fit.plan, validation, transmitter="north")
