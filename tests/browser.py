import os
import shutil

import pytest

import raytrace as rt


@pytest.fixture(scope="session")
def chromium():
    """The system's Chromium, or else the one that `playwright install chromium` fetched."""
    playwright = pytest.importorskip("playwright.sync_api").sync_playwright().start()
    installed = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    path = next(filter(None, installed), playwright.chromium.executable_path)
    if not os.path.exists(path):
        playwright.stop()
        pytest.skip("no Chromium was found")
    browser = playwright.chromium.launch(executable_path=path)
    yield browser
    browser.close()
    playwright.stop()


class Tab:
    """A page, driven in the plan's metres."""

    def __init__(self, page):
        self.page, self.faults, self.requests = page, [], []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: self.faults.append(error.stack))
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on("dialog", lambda dialog: (dialog.type == "alert" and self.faults.append("an alert"), dialog.accept()))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, address):
        self.page.goto(address)
        self.page.wait_for_selector("body[data-ready]")
        return self.page

    def pixel(self, x, y):
        self.page.locator("#map").scroll_into_view_if_needed()
        (u, v), box = self.page.evaluate("point => toScreen(point)", [x, y]), self.page.locator("#map").bounding_box()
        return box["x"] + u, box["y"] + v

    def click(self, x, y):
        self.page.mouse.click(*self.pixel(x, y))

    def readout(self, x, y):
        self.page.mouse.move(*self.pixel(x, y))
        return self._pairs("#readout div")

    def link(self):
        return {term: self.number(value) for term, value in self._pairs("#link-figures div").items()}

    def rows(self, table):
        return self._children(f"#{table} tbody tr")

    def share(self):
        return self.number(self.page.inner_text("#share")) / 100

    def colour(self, x, y):
        """Of the canvas, once it has been drawn."""
        script = """async point => {
            await new Promise(requestAnimationFrame);
            const [u, v] = toScreen(point).map(at => Math.round(at * canvas.width / canvas.clientWidth));
            return [...canvas.getContext("2d").getImageData(u, v, 1, 1).data.slice(0, 3)];
        }"""
        return self.page.evaluate(script, [x, y])

    @staticmethod
    def number(text):
        return float(text.replace("−", "-").split()[0].rstrip("%"))

    def _children(self, selector):
        return self.page.eval_on_selector_all(
            selector, "rows => rows.map(r => [...r.children].map(c => c.textContent))"
        )

    def _pairs(self, selector):
        return dict(self._children(selector))


@pytest.fixture
def tab(chromium):
    """A test fails if its page raises an error, breaks its own policy or shows an alert."""
    with chromium.new_context(viewport={"width": 1280, "height": 860}) as context:
        tab = Tab(context.new_page())
        yield tab
    assert tab.faults == []


@pytest.fixture(scope="session")
def two_rooms():
    """Rooms either side of a stud wall at x = 6."""
    return rt.Plan.from_rooms([(0, 0, 6, 6), (6, 0, 12, 6)], outer_material="concrete", name="Two rooms")
