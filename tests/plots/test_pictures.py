from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.text import Text

from raytrace import Clutter, InputError, Plan, Scene, Transmitter, Wall, load_plan, plots
from raytrace.materials import Material
from raytrace.plan import Backdrop

ROOM = Plan.from_rooms([(0, 0, 6, 4)], material="brick")
TOWER = ROOM.stacked(Plan.from_rooms([(0, 0, 6, 4)], material="glass"))


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def coverage(loss, powers=(20,), plan=ROOM, height=1.2):
    """Chosen numbers in the shape of a Coverage."""
    loss = np.array(loss, float)
    return SimpleNamespace(
        plan=plan,
        frequency=2.4e9,
        transmitters=[Transmitter((1, 1, 2), power_dbm=power) for power in powers],
        height=height,
        cell=2.0,
        x=1.0 + 2 * np.arange(loss.shape[2]),
        y=1.0 + 2 * np.arange(loss.shape[1]),
        path_loss_db=loss,
        received_power_dbm=np.array(powers)[:, None, None] - loss,
        rms_delay_spread=np.where(np.isfinite(loss), loss * 1e-10, np.nan),
        error_db=np.full(len(powers), 0.3),
    )


def test_clutter_over_the_whole_building_is_named_and_not_hatched():
    everywhere = Clutter([(0, 0), (6, 0), (6, 3.9), (0, 3.9)], 0, 3, 0.25, "furniture")
    shelves = Clutter([(1, 1), (2, 1), (2, 3), (1, 3)], 0, 2, 1.5)
    figure = plots.draw_plan(replace(ROOM, clutter=(everywhere, shelves)))
    (hatched,) = (each for each in figure.axes[0].findobj(PolyCollection) if each.get_hatch())
    assert [path.get_extents().bounds for path in hatched.get_paths()] == [(1, 1, 1, 2)]
    assert {"clutter", "clutter throughout, 0.25 dB/m"} <= texts(figure)


def test_each_cell_shows_its_best_transmitter():
    both = coverage([[[50, 80, np.inf]], [[60, 70, np.inf]]], powers=(0, 20))
    expected = {"path_loss": [50, 70], "received_power": [-40, -50], "delay_spread": [6, 7]}
    for quantity, values in expected.items():
        figure = plots.draw_map(both, quantity)
        assert figure.axes[0].images[0].get_array().compressed() == pytest.approx(values)
    assert {"nothing arrives", "brick", "transmitter", "R.m.s. delay spread (ns)"} <= texts(figure)
    assert plots.draw_map(both, transmitter=0).axes[0].images[0].get_array().compressed().tolist() == [50, 80]


def test_north_is_up_and_cells_lie_where_they_belong():
    figure = plots.draw_map(coverage([[[40, 40, 40], [40, 40, 90]]]))
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3]
    places = figure.axes[0].transData.transform([(5, 3), (5, 1), (1, 3)]).astype(int)
    north_east, south_east, north_west = (int(pixels[y, x].sum()) for x, y in places)
    assert north_east < south_east == north_west


def test_the_colours_are_not_spent_on_the_deepest_shadow():
    assert plots.draw_map(coverage([[[41, 60, 300]]])).axes[0].images[0].get_clim() == (40, 130)
    assert plots.draw_map(coverage([[[41, 60, 300]]]), limits=(0, 9)).axes[0].images[0].get_clim() == (0, 9)


def test_a_map_shows_the_walls_of_its_own_storey():
    shown = texts(plots.draw_map(coverage([[[50]]], plan=TOWER, height=4.2)))
    assert {"glass", "transmitter, other storey"} <= shown
    assert "brick" not in shown


def test_empty_maps_and_plans_can_be_saved(tmp_path):
    plots.save(plots.draw_map(coverage([[[np.inf]]], plan=Plan()), "delay_spread"), tmp_path / "a.png")
    plots.save(plots.draw_plan(Plan()), tmp_path / "b.pdf")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.png", "b.pdf"]
    with pytest.raises(InputError, match=r"\.png"):
        plots.save(plots.draw_plan(Plan()), tmp_path / "a.doc")


def test_users_names_stay_text(tmp_path):
    name = r"_$\nope{$ <b>墙"
    plan = Plan([Wall((0, 0), (4, 0), material=name)], materials={name: Material(permittivity=2.0)}, name=name)
    figure = plots.draw_plan(plan.with_access_point((1, 1, 1), name))
    plots.save(figure, tmp_path / "a.svg")
    assert sum(text.get_text() == name for text in figure.findobj(Text)) == 3


def test_a_preview_has_a_panel_a_storey_and_shows_everything_in_the_plan():
    assert (len(plots.draw_plan(TOWER).axes), len(plots.draw_plan(TOWER, z=4).axes)) == (2, 1)
    plan = load_plan(Path(__file__).parents[1] / "samples" / "plan-v1.plan.json")
    figure = plots.draw_plan(plan)
    assert {"light", "glass", "open doorway", "clutter", "hole in the floor", "gap under 0.3 m", "AP1"} <= texts(figure)
    assert tuple(figure.axes[0].images[0].get_extent()) == (0, 6, 0, 4)
    with pytest.raises(InputError, match="backdrop"):
        plots.draw_plan(replace(plan, backdrop=Backdrop(b"not a picture", (0, 0, 1, 1))))


def test_rays_and_the_delay_profile_show_the_images_of_a_mirror(tmp_path):
    scene = Scene(Plan([Wall((-9, 0), (9, 0), material="metal")]), 2.4e9)
    paths = scene.paths(Transmitter((0, 2, 1)), [(5, 5, 1), (3, 2, 1)], max_interactions=1)
    rays = [c for c in plots.draw_rays(paths, 1).axes[0].collections if isinstance(c, LineCollection)][-1]
    reflected, direct = rays.get_segments()
    assert reflected == pytest.approx(np.array([(0, 2), (1.5, 0), (3, 2)]))
    assert direct == pytest.approx(np.array([(0, 2), (3, 2)]))
    lines = {line.get_label(): line for line in plots.draw_delay_profile(paths, 1, bandwidth=5e8).axes[0].lines}
    assert [lines[kind].get_xdata()[0] for kind in ("direct", "reflected")] == pytest.approx(
        [3 / 0.29979, 5 / 0.29979], rel=1e-4
    )
    assert lines["direct"].get_ydata()[0] == pytest.approx(-40.05 - 20 * np.log10(3), abs=0.01)
    with pytest.raises(InputError, match="no receiver 2"):
        plots.draw_link(paths, 2)
