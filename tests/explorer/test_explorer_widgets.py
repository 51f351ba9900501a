"""The controls that compute a sweep again."""

import sys

import pytest

import tmib_cont

CASE = "anderson-fouad"


class Panel:
    def __init__(self, case=CASE, vary="G_C=0:4", **options):
        box = tmib_cont.explore(case, vary, points=5, engine="direct", **options).widgets()
        *rows, self.message, self.view = box.children
        self.fields = {field.description: field for row in rows for field in row.children}

    def change(self, changes):
        for label, value in changes.items():
            self.fields[label].value = value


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
    page = show(panel.view.value, framed=True)
    page.type(-1)
    values = {"B_C": -1, "G_B": 0.5, "G_C": 1.5, "machine.2.H": 5}
    page.assert_shows(tmib_cont.cct(CASE, set=values, fault_bus=9, trip="8-9", window=1))


@pytest.mark.parametrize(
    ("label", "value", "cause"),
    [
        ("To", -1, "is empty"),
        ("Fault bus", "77", "no bus 77"),
        ("Trip", "2-7", "cuts off a machine"),
        ("Set", "<b>", "Cannot read &#x27;&lt;b&gt;"),
    ],
)
def test_bad_input_shows_its_message_until_it_is_mended(label, value, cause):
    panel = Panel()
    good, view = panel.fields[label].value, panel.view.value
    panel.change({label: value})
    assert cause in panel.message.value
    assert panel.view.value == view
    panel.change({label: good})
    assert panel.message.value == ""


def test_a_new_parameter_starts_with_a_range_that_works():
    panel = Panel()
    assert "machine.1.H" not in panel.fields["Vary"].options  # the infinite bus
    for name in ("B_12", "machine.2.H", "line.5-7.X", "G_C"):
        view = panel.view.value
        panel.change({"Vary": name})
        assert panel.message.value == "" and panel.view.value != view
    assert (panel.fields["From"].value, panel.fields["To"].value) == (0, 4)


def test_a_missing_ipywidgets_names_the_command(load_sweep, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(tmib_cont.InputError, match="pip install ipywidgets"):
        load_sweep.explore().widgets()
