"""The offline page in Chromium, against closed forms and `siting.serve`."""

import io
import math
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image

import raytrace as rt
from raytrace.plan import Backdrop
from raytrace.report import notebook_html, write_report

pytestmark = pytest.mark.slow

C = 299_792_458.0
MARKUP = "</script><script>alert(1)</script><img src=x onerror=alert(2)><!-- $data &amp; \"'"


def made_up(plan, transmitters, loss, *, height=1.2, frequency=5.2e9):
    """A map of 0.5 m cells from the origin, whose delay spread in ns is a tenth of its loss in dB."""
    x, y = (0.25 + 0.5 * np.arange(count) for count in loss.shape[:0:-1])
    spread = np.where(np.isfinite(loss), loss * 1e-10, np.nan)
    return rt.Coverage(plan, frequency, tuple(transmitters), height, 0.5, x, y, loss, spread, np.zeros(len(loss)))


@pytest.fixture
def coverage(two_rooms):
    """It reaches 2 m beyond the building, and has a cell that nothing reaches."""
    loss = np.random.default_rng(1).uniform(55, 115, (3, 12, 28))
    loss[:, 0, 0] = np.inf
    senders = [rt.Transmitter((1 + 4 * k, 5, 2.5), 20 - 3 * k, name=name) for k, name in enumerate("ABC")]
    return made_up(two_rooms, senders, loss)


@pytest.fixture
def show(tab, tmp_path):
    def show(*results, **options):
        write_report(tmp_path / "report.html", *results, **options)
        return tab.open((tmp_path / "report.html").as_uri())

    return show


def test_the_figures_are_those_of_siting(tab, show, coverage):
    page, service = show(coverage, channels=[1, 6, 1]), rt.siting.serve(coverage, channels=[1, 6, 1])
    for row, column in [(1, 2), (9, 3), (4, 16), (7, 21), (2, 26)]:
        shown, server = tab.readout(coverage.x[column], coverage.y[row]), service.best_server[row, column]
        assert shown["Best server"] == "ABC"[server]
        assert tab.number(shown["Power"]) == pytest.approx(service.best_dbm[row, column], abs=0.06)
        assert tab.number(shown["SINR"]) == pytest.approx(service.sinr_db[row, column], abs=0.07)
        assert tab.number(shown["Path loss"]) == pytest.approx(coverage.path_loss_db[:, row, column].min(), abs=0.06)
        spread = 1e9 * coverage.rms_delay_spread[server, row, column]
        assert tab.number(shown["Delay spread"]) == pytest.approx(spread, abs=0.06)
    assert tab.readout(0.25, 0.25)["Power"] == "nothing arrives"

    for button, level, threshold in [("Power", "best", -55), ("SINR", "sinr", 20)]:
        page.click(f"#quantities >> text={button}")
        page.fill("#threshold", str(threshold))
        assert 0.2 < tab.share() == pytest.approx(service.share(threshold, level), abs=0.0006)
        rooms = {int(row[0].split()[0]): row for row in tab.rows("rooms")}
        assert len(rooms) == 2
        for room in service.rooms(threshold, level):
            assert tab.number(rooms[room.number][2]) == pytest.approx(100 * room.share, abs=0.06)
            assert tab.number(rooms[room.number][3]) == pytest.approx(room.median, abs=0.07)
            assert rooms[room.number][5] == "ABC"[room.server]
    assert tab.requests == [page.url]


def test_channels_noise_and_outages_can_be_tried(tab, show, coverage):
    page = show(coverage)
    page.click("#quantities >> text=SINR")
    for selector, value in [("#noise", "-80"), ("[aria-label='Channel of B']", "6")]:
        page.fill(selector, value)
        page.press(selector, "Enter")
    page.wait_for_selector("#message:has-text('your changes')")
    assert tab.share() == pytest.approx(
        rt.siting.serve(coverage, channels=[1, 6, 1], noise_dbm=-80).share(15, "sinr"), abs=0.001
    )

    page.uncheck("[aria-label='A is on']")
    rest = replace(coverage, transmitters=coverage.transmitters[1:], path_loss_db=coverage.path_loss_db[1:])
    assert tab.share() == pytest.approx(
        rt.siting.serve(rest, channels=[6, 1], noise_dbm=-80).share(15, "sinr"), abs=0.001
    )


def test_dragging_the_threshold_greys_the_cells_that_miss_it(tab, show, two_rooms):
    loss = np.full((1, 12, 24), 60.0)
    loss[0, 9:] = 80
    page = show(made_up(two_rooms, [rt.Transmitter((1, 1, 2))], loss))
    low, high = (float(page.input_value(end)) for end in ("#low", "#high"))
    for y, power in [(1.0, -40), (5.2, -60)]:
        expected = colormaps["viridis"]((power - low) / (high - low), bytes=True)[:3]
        assert tab.colour(3.1, y) == pytest.approx(list(map(int, expected)), abs=4)
    assert tab.share() == 1

    tick = page.locator("#curve text", has_text="−50").bounding_box()
    page.hover("#handle")
    page.mouse.down()
    page.mouse.move(tick["x"] + tick["width"] / 2, tick["y"], steps=3)
    page.mouse.up()
    assert float(page.input_value("#threshold")) == pytest.approx(-50, abs=0.5)
    assert tab.share() == 0.75
    assert np.ptp(tab.colour(3.1, 5.2)) < 10 < np.ptp(tab.colour(3.1, 1.0))


def test_zooming_keeps_the_point_under_the_pointer_and_dragging_pans(tab, show, coverage):
    page = show(coverage)
    start, metre = tab.pixel(3, 2), tab.pixel(4, 2)[0] - tab.pixel(3, 2)[0]
    page.mouse.move(*start)
    page.mouse.wheel(0, -500)
    page.evaluate("async () => { while (!view.moved) await new Promise(requestAnimationFrame); }")
    assert tab.pixel(4, 2)[0] - tab.pixel(3, 2)[0] > 2 * metre
    assert tab.pixel(3, 2) == pytest.approx(start, abs=3)

    page.mouse.down()
    page.mouse.move(start[0] + 90, start[1] - 40, steps=3)
    page.mouse.up()
    assert tab.pixel(3, 2) == pytest.approx((start[0] + 90, start[1] - 40), abs=3)
    page.click("#zoom-fit")
    assert tab.pixel(3, 2) == pytest.approx(start)


def test_storey_band_and_transmitter_each_pick_their_own_map(tab, show, two_rooms):
    plan, senders = two_rooms.stacked(two_rooms), [rt.Transmitter((1, 1, 2)), rt.Transmitter((9, 1, 5))]
    base = np.array([60.0, 61.0])[:, None, None] + np.zeros((12, 24))
    maps = [
        made_up(plan, senders, base + 10 * storey + 4 * band, height=1.2 + 3 * storey, frequency=frequency)
        for storey in range(2)
        for band, frequency in enumerate([2.4e9, 5.2e9])
    ]
    page = show(maps)
    assert tab.readout(3, 3)["Path loss"] == "60.0 dB"
    for control, label, loss in [
        ("transmitter", "TX2", 61),
        ("band", "5.2 GHz", 65),
        ("level", "Storey 1, z = 4.2 m", 75),
    ]:
        page.select_option(f"#{control}", label=label)
        page.wait_for_selector(f"#subtitle:has-text('{label}')")
        assert tab.readout(3, 3)["Path loss"] == f"{loss}.0 dB"


def test_a_receiver_shows_the_two_rays_beside_a_metal_wall(tab, show):
    scene = rt.Scene(rt.Plan([rt.Wall((-5, 4), (15, 4), -20, 20, "metal")]), 3e9)
    page = show([], scene.paths(rt.Transmitter((0, 0, 1), 10), [(2, 1, 1), (6, 0, 1)]))
    tab.click(6, 0)
    gains = [(C / 3e9 / (4 * math.pi * length)) ** 2 for length in (6, 10)]
    assert tab.link()["Path loss"] == pytest.approx(-10 * math.log10(sum(gains)), abs=0.06)
    assert tab.link()["Delay spread"] == pytest.approx(4e9 / C * math.sqrt(math.prod(gains)) / sum(gains), abs=0.06)
    direct, echo = tab.rows("rays")
    assert (direct[0], direct[3], echo[0], echo[3]) == ("20.0", "line of sight", "33.4", "reflected by metal")
    assert tab.number(echo[1]) == pytest.approx(10 + 10 * math.log10(gains[1]), abs=0.06)
    assert page.locator("#profile .tap").count() == 2
    assert tab.colour(1.5, 2) != tab.colour(1.5, 3) == [255, 255, 255]


def test_a_link_with_no_path_says_so(tab, show):
    box = rt.Plan.from_rooms([(0, 0, 2, 2)], material="metal", slab_material="metal")
    page = show([], rt.Scene(box, 3e9).paths((5, 1, 1), (1, 1, 1), max_interactions=0))
    assert "No path was found" in page.inner_text("#link-card")


def test_a_map_alone_still_offers_receivers_and_a_picture(tab, show, two_rooms):
    coverage = rt.Scene(two_rooms, 2.4e9).coverage((2.1, 3.2, 2.5), accuracy_db=2)
    page = show(coverage)
    assert page.locator("#receiver option").count() > 20
    page.select_option("#receiver", index=12)
    x, y = map(float, page.inner_text("#receiver option:checked").strip("()").split(",")[:2])
    assert tab.link()["Path loss"] == pytest.approx(tab.number(tab.readout(x, y)["Path loss"]), abs=2)
    with page.expect_download() as saving:
        page.click("#picture")
    assert len(Image.open(saving.value.path()).getcolors(1_000_000)) > 200


def test_names_stay_text(tab, show):
    plan = rt.Plan.from_rooms([(0, 0, 12, 6)], material=MARKUP, materials={MARKUP: rt.materials.Material(3.0)})
    plan = replace(plan, name=MARKUP, notes=[MARKUP])
    senders = [rt.Transmitter((2, 2, 2), name=MARKUP), rt.Transmitter((9, 2, 2))]
    page = show(made_up(plan, senders, np.full((2, 12, 24), 60.0)), channels=[MARKUP, "1"])
    page.click("#quantities >> text=Best server")
    page.select_option("#receiver", index=1)
    assert page.title() == page.text_content("h1") == page.text_content("#notes li") == MARKUP
    assert tab.readout(3, 3)["Best server"] == MARKUP
    for place in ("#transmitters", "#rooms", "#rays", "#link-ends", "#legend", "#transmitter"):
        assert MARKUP[:30] in page.text_content(place)
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_a_backdrop_lies_the_right_way_up(tab, show, two_rooms):
    picture, packed = Image.new("L", (120, 60), 255), io.BytesIO()
    picture.paste(0, (0, 0, 60, 30))
    picture.save(packed, "PNG")
    plan = replace(two_rooms, backdrop=Backdrop(packed.getvalue(), (0, 0, 12, 6)))
    page = show(made_up(plan, [rt.Transmitter((1, 1, 2))], np.full((1, 12, 24), 60.0)))
    page.evaluate("view.backdrops[0].decode()")
    assert sum(tab.colour(3.1, 4.8)) < 0.6 * min(sum(tab.colour(3.1, 1.0)), sum(tab.colour(9.1, 4.8)))


def test_a_notebook_shows_each_result_in_its_own_frame(tab, coverage):
    paths = rt.Scene(rt.Plan(), 1e9).paths(rt.Transmitter((0, 0, 1), name=MARKUP), (10, 0, 1))
    tab.page.set_content(notebook_html(coverage) + notebook_html(paths))
    first, second = (tab.page.frame_locator("iframe").nth(number) for number in range(2))
    first.locator("body[data-ready]").wait_for()
    second.locator("body[data-ready]").wait_for()
    assert tab.number(first.locator("#share").inner_text()) == pytest.approx(
        100 * rt.siting.serve(coverage).share(-67), abs=0.06
    )
    assert "52.4 dB" in second.locator("#link-figures").inner_text()
    assert tab.page.locator("script, img").count() == 0
