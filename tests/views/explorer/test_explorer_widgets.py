"""The controls that compute a sweep again."""

import json
import sys

import pytest

import tmib_cont

CASE = "anderson-fouad"
NEWER = ("fault.R", "fault.X", "fault.position", "machine.2.D", "load.scale")

# What Jupyter gives a widget's module: its traits, their changes, and a way to send to the kernel.
NOTEBOOK = """async ([source, traits]) => {
  const module = await import(`data:text/javascript,${encodeURIComponent(source)}`);
  Object.assign(window, { traits, sent: [] });
  const on = (name, listener) => (window[name] = listener);
  const model = { get: (name) => traits[name], on, send: (message) => sent.push(message) };
  module.default.render({ model, el: document.body });
}"""


class Panel:
    def __init__(self, case=CASE, vary="G_C=0:4", **options):
        box = tmib_cont.explore(case, vary, points=5, engine="direct", **options).widgets()
        *rows, self.message, self.view = box.children
        self.fields = {field.description: field for row in rows for field in row.children}

    def change(self, changes):
        for label, value in changes.items():
            self.fields[label].value = value

    def display(self, show):
        self.page = page = show("<!doctype html><link rel=icon href=data:,><p id=panels aria-busy=false>-")
        page.tab.evaluate(NOTEBOOK, [str(self.view._esm), self.view.get_state(["page", "data", "height"])])
        page.view = page.tab.locator("iframe").element_handle().content_frame()
        return page.settle()

    def exchange(self):
        """Carry the page's messages to the kernel, and the kernel's data to the page."""
        tab, before = self.page.tab, self.view.data
        tab.wait_for_function("value => sent.at(-1)?.value === value", arg=self.page.value)
        for message in tab.evaluate("sent.splice(0)"):
            self.view._handle_custom_msg(message, [])
        if self.view.data != before:
            self.push()

    def push(self):
        self.page.tab.evaluate("data => { traits.data = data; window['change:data'](); }", self.view.data)
        self.page.tab.wait_for_function("() => sent.length")
        self.page.settle()


def test_every_control_reaches_the_page(show, caplog):
    panel = Panel(set="G_B=0.5", window=1)
    assert panel.fields["G_B"].value == 0.5
    assert panel.fields["G_C"].disabled
    caplog.clear()
    panel.change({"Vary": "B_C", "From": -2, "To": 2, "G_C": 1.5, "Fault bus": "9"})
    assert panel.fields["Trip"].options == ("3-9", "6-9", "8-9", "none")
    panel.change({"Trip": "8-9", "Set": "machine.2.H=5"})
    assert (panel.message.value, caplog.records) == ("", [])
    assert panel.fields["B_C"].disabled and not panel.fields["G_C"].disabled
    page = panel.display(show)
    page.view.locator("#setting", has_text="bus 9").wait_for()
    page.type(-1)
    values = {"B_C": -1, "G_B": 0.5, "G_C": 1.5, "machine.2.H": 5}
    page.assert_shows(tmib_cont.cct(CASE, set=values, fault_bus=9, trip="8-9", window=1))
    assert "G_B = 0.5, G_C = 1.5, machine.2.H = 5" in page.text("#conditions")


def test_the_page_keeps_its_place_and_has_the_kernel_compute_what_it_lacks(show):
    panel = Panel()
    page = panel.display(show)
    page.view.evaluate("window.loadedOnce = true")
    page.type(2.345)
    assert "Interpolated" in page.text("#notices")
    panel.exchange()
    assert page.value == 2.345 and "Interpolated" not in page.text("#notices")
    page.assert_shows(tmib_cont.cct(CASE, set="G_C=2.345"))

    page.switch("kept")
    panel.exchange()
    page.assert_shows(tmib_cont.cct(CASE, set="G_C=2.345", losses="kept"))
    panel.exchange()
    panel.change({"B_C": -1, "UEP": "controlling"})
    panel.push()
    assert page.value == 2.345 and page.view.evaluate("window.loadedOnce")
    page.assert_shows(tmib_cont.cct(CASE, set=["G_C=2.345", "B_C=-1"], losses="kept", uep="controlling"))


def test_several_lines_and_the_faults_own_parameters_reach_the_page():
    panel = Panel()
    panel.change({"Trip": "5-7,4-5", "Set": "fault.X=0.02, load.scale=1.1"})
    model = json.loads(panel.view.data)["models"]["frozen"]
    expected = tmib_cont.cct(CASE, trip="5-7,4-5", set={"fault.X": 0.02, "load.scale": 1.1, "G_C": 2})
    assert model["metrics"]["tau"][model["values"].index(2)] == pytest.approx(expected.tau, abs=1e-4)


@pytest.mark.parametrize(
    ("label", "value", "cause"),
    [
        ("To", -1, "is empty"),
        ("Fault bus", "77", "no bus 77"),
        ("Trip", "2-9", "2-9"),
        ("Set", "<b>", "Cannot read &#x27;&lt;b&gt;"),
    ],
)
def test_bad_input_shows_its_message_until_it_is_mended(label, value, cause):
    panel = Panel()
    good, view = panel.fields[label].value, panel.view.data
    panel.change({label: value})
    assert cause in panel.message.value
    assert panel.view.data == view
    panel.change({label: good})
    assert panel.message.value == ""


def test_a_new_parameter_starts_with_a_range_that_works():
    panel = Panel()
    assert "machine.1.H" not in panel.fields["Vary"].options  # the infinite bus
    for name in ("B_12", "machine.2.H", "line.5-7.X", *NEWER, "G_C"):
        view = panel.view.data
        panel.change({"Vary": name})
        assert panel.message.value == "" and panel.view.data != view
    assert (panel.fields["From"].value, panel.fields["To"].value) == (0, 4)


def test_a_share_of_the_loads_takes_the_losses_from_frozen_to_kept():
    panel = Panel()
    panel.change({"Vary": "load.power_share"})
    data = json.loads(panel.view.data)
    assert panel.message.value == "" and (list(data["models"]), list(data["refusals"])) == (
        ["kept"],
        ["frozen"],
    )


def test_a_missing_ipywidgets_names_the_command(load_sweep, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(tmib_cont.InputError, match="pip install ipywidgets"):
        load_sweep.explore().widgets()
