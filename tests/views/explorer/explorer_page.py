"""The explorer as a user meets it, in a browser tab."""

from xml.etree import ElementTree

import numpy as np
from scipy.interpolate import RectBivariateSpline

ONE_MACHINE = """
format_version = 1
name = "one machine"
frequency = 50.0
slack_bus = 1
buses = [{ number = 1 }, { number = 2 }]
lines = [{ from_bus = 1, to_bus = 2, x = 0.4 }, { from_bus = 1, to_bus = 2, x = 0.4, circuit = "2" }]
machines = [
    { bus = 1, xd = 0.0, v = 1.0, infinite = true },
    { bus = 2, xd = 0.3, h = 5.0, p = 0.8, v = 1.02 },
]
fault = { bus = 2, trip = "1-2:2" }
"""


def number(text):
    return float(text.removeprefix("≈").split()[0].replace("−", "-").replace("–", "nan").replace("∞", "inf"))


class Page:
    """Every action waits for the plots, and fails on a console error or a request beyond the page."""

    def __init__(self, tab):
        self.tab, self.view, self.url, self.faults = tab, tab, None, []
        tab.on("console", lambda line: line.type in ("error", "warning") and self.faults.append(line.text))
        tab.on("pageerror", lambda error: self.faults.append(str(error)))
        tab.on("request", lambda request: request.url != self.url and self.faults.append(request.url))

    def open(self, path, html, framed):
        path.write_text(f'<!doctype html><meta charset="utf-8">{html}' if framed else html, encoding="utf-8")
        self.url = path.as_uri()
        self.faults.clear()
        self.tab.goto(self.url)
        self.view = self.tab.main_frame.child_frames[0] if framed else self.tab
        return self.settle()

    def settle(self):
        self.view.locator("#panels[aria-busy=false]").wait_for()
        assert self.faults == []
        return self

    def type(self, text):
        self.view.locator("#value").fill(str(text))
        self.view.locator("#value").press("Enter")
        self.settle()

    def press(self, key):
        self.tab.keyboard.press(key)
        self.settle()

    def choose(self, name, nth=0):
        self.view.locator("#events button", has_text=name).nth(nth).click()
        self.settle()

    def point_at(self, plot, x, y):
        """Moves the mouse to a place given in the plot's own units."""
        self.view.locator(f"#{plot}").scroll_into_view_if_needed()
        area = self.view.locator(f"#{plot} .nsewdrag").first.bounding_box()
        (left, right), (bottom, top) = self.ranges(plot)
        across, down = (x - left) / (right - left), (top - y) / (top - bottom)
        self.tab.mouse.move(area["x"] + across * area["width"], area["y"] + down * area["height"])

    def hover(self, plot, x, y):
        self.point_at(plot, x, y)
        label = self.view.locator(f"#{plot} .hovertext")
        label.wait_for()
        return label.text_content().replace("\u200b", "")

    def click(self, plot, x, y):
        self.hover(plot, x, y)
        self.tab.mouse.down()
        self.tab.mouse.up()
        self.settle()

    def zoom(self, plot, corner, opposite):
        self.point_at(plot, *corner)
        self.tab.mouse.down()
        self.point_at(plot, *opposite)
        self.tab.mouse.up()
        self.view.locator("#unzoom:enabled").wait_for()
        self.settle()

    def picture_text(self, panel=""):
        """The words of a panel's saved picture, or of all the panels."""
        self.view.locator("#picture").select_option(panel)
        return " ".join(ElementTree.fromstring(self.download("#formats [value=svg]")[1]).itertext())

    def switch(self, choice):
        self.view.locator(f"#switches button[value={choice}]").click()
        self.settle()

    def download(self, button="#download"):
        with self.tab.expect_download() as waiting:
            self.view.locator(button).click()
        self.settle()
        return waiting.value.suggested_filename, waiting.value.path().read_bytes()

    def clear_at(self, text):
        self.view.locator("#clearing").fill(str(text))
        self.view.locator("#clearing").press("Enter")
        self.settle()

    @property
    def swings(self):
        """Each drawn curve's machine, clearing time and slip, with its times `x`, angles `y` and colour."""
        return self.view.locator("#swings").evaluate(
            "p => p.data.filter(t => t.meta).map(t => ({...t.meta, x: t.x, y: t.y, colour: t.line.color}))"
        )

    def energy_at(self, angles):
        """From the drawn map, at rows of two free angles."""
        surface = self.view.locator("#landscape").evaluate("p => [p.data[0].x, p.data[0].y, p.data[0].z]")
        return RectBivariateSpline(*surface[:2], np.transpose(surface[2])).ev(*np.asarray(angles).T)

    def text(self, selector):
        return self.view.locator(selector).text_content().replace("\u200b", "")

    def ranges(self, plot):
        return self.view.locator(f"#{plot}").evaluate("p => [p.layout.xaxis.range, p.layout.yaxis.range]")

    def trace(self, plot, name):
        return self.view.locator(f"#{plot}").evaluate("(p, name) => p.data.find(t => t.name === name)", name)

    @property
    def value(self):
        return float(self.view.locator("#value").input_value())

    @property
    def rows(self):
        """The table's cells: type, branch, the angles, energy, eigenvalues, on the boundary."""
        return self.view.locator("#equilibria tbody tr").evaluate_all(
            "rows => rows.map(row => [...row.cells].map(cell => cell.lastChild.textContent))"
        )

    def assert_shows(self, result):
        """The table and the metrics are those of a `cct` or `uep` result, to the digits shown."""
        expected = result.equilibria.filter(regex="^(delta_|energy)").to_numpy()
        shown = np.array([[number(cell) for cell in row[2:-2]] for row in self.rows])
        # Off the boundary, a sweep gives the copy that keeps a branch unbroken: maybe whole turns away.
        turns = np.round((shown - expected)[:, :-1] / (2 * np.pi))
        np.testing.assert_allclose(shown[:, :-1] - 2 * np.pi * turns, expected[:, :-1], atol=6e-6)
        pinned = result.equilibria.eval("on_boundary or n_unstable == 0").to_numpy()
        np.testing.assert_allclose(shown[pinned], expected[pinned], atol=6e-6)
        for uep in {"closest", "controlling"} & set(result.equilibria):
            assert [uep in row[0] for row in self.rows] == result.equilibria[uep].tolist()
        for column in ("tau", "tau_h", "tau_a", "energy_margin") if "metrics" in result.tables else ():
            np.testing.assert_allclose(number(self.text(f"#{column}")), result.metrics[column][0], atol=6e-5)
