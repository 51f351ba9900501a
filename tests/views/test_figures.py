import io
from dataclasses import replace
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.text import Text
from small_cases import PAPER, ROOT

import tmib_cont
from tmib_cont.cli.main import main
from tmib_cont.views import palette, style
from tmib_cont.views.canvas import text_width
from tmib_cont.views.figures import FigureSettings, draw

OLD_SWEEP = ROOT / "tests" / "samples" / "study-v1"
STUDIES = {
    "old sweep": lambda: tmib_cont.load(OLD_SWEEP),
    "sweep": lambda: tmib_cont.sweep(PAPER, "G_C=3:5", points=9, engine="direct", **BACK_SWING),
    "ranking": lambda: tmib_cont.screen(PAPER, set="G_C=4.8", dispatch="power-flow", clearing_time=0.1),
    "heat map": lambda: tmib_cont.screen(PAPER, vary="G_C=3:5", points=5, **BACK_SWING),
    "optimum": lambda: tmib_cont.optimise(PAPER, "G_C=4:5", **BACK_SWING),
    "fold map": lambda: tmib_cont.folds(PAPER, ["G_C=4.7:4.9", "B_C=-0.2:-0.1"], points=2, **BACK_SWING),
    "simulation": lambda: tmib_cont.simulate(PAPER, set="G_C=4.8", **BACK_SWING),
}
BACK_SWING = {"dispatch": "power-flow", "fault_bus": 5, "trip": "4-5"}  # fails near G_C = 4.8


@cache
def study(name):
    return STUDIES[name]()


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize("name", STUDIES)
def test_at_a_columns_width_all_is_on_the_page_and_legible(name):
    figure = study(name).plot(size="column")
    figure.canvas.draw()
    drawn = figure.get_tightbbox()
    assert figure.get_figwidth() == 3.5 and figure.get_figheight() < 9.3
    assert drawn.x0 >= 0 and drawn.x1 <= 3.5 and drawn.y0 >= 0 and drawn.y1 <= figure.get_figheight()
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    key = figure.legends[0].get_window_extent()
    assert not any(key.overlaps(ax.get_tightbbox()) for ax in figure.axes)
    assert figure.axes[0].bbox.width > 0.5 * figure.bbox.width
    assert "anderson-fouad" in figure.get_suptitle()
    assert (palette.LATER_SWING.label in legend(figure)) == (name != "old sweep")


def test_the_caption_names_the_case_the_fault_and_the_model():
    result = tmib_cont.sweep(
        PAPER, "G_C=0:1", points=2, engine="direct", set="B_C=-1", window=2, losses="kept"
    )
    caption = " ".join(result.plot().get_suptitle().split())
    assert all(part in caption for part in (PAPER, "bus 7", "5-7", "B_C = -1", "losses kept", "over 2 s"))


def test_any_name_of_a_case_can_be_drawn():
    named = replace(study("old sweep"), summary=("$x^$ 系统\x1b " + "w" * 500,))
    figure = named.plot(size="column")
    figure.savefig(io.BytesIO(), format="pdf")
    assert figure.get_suptitle().startswith(r"\$x^\$ ??")


def test_fonts_are_truetype_and_the_global_settings_stay():
    before = dict(matplotlib.rcParams)
    study("old sweep").plot().savefig("own.pdf")
    saved = study("old sweep").save("saved", figures={"formats": ["pdf", "svg"], "size": "column"})
    for path in (Path("own.pdf"), saved / "sweep.pdf"):
        assert b"/FontFile2" in path.read_bytes() and b"/Type3" not in path.read_bytes()
    assert ElementTree.parse(saved / "sweep.svg").getroot().get("width") == "252pt"
    assert not (saved / "sweep.png").exists() and dict(matplotlib.rcParams) == before


def test_saving_without_figures_removes_those_of_the_earlier_study():
    assert main(["export", str(OLD_SWEEP), "--out", "a", "--figure-format", "svg"]) == 0
    assert Path("a/sweep.svg").exists()
    assert main(["export", str(OLD_SWEEP), "--out", "a", "--no-figures"]) == 0
    assert {path.suffix for path in Path("a").iterdir()} == {".csv", ".json"}


def test_a_screen_that_saves_itself_takes_the_figures_options():
    assert main(f"screen {PAPER} --trip 5-7 --out a --figure-format svg".split()) == 0
    assert [path.name for path in Path("a").glob("screen.*")] == ["screen.svg"]


def test_degrees_scale_the_angles():
    in_radians, in_degrees = (study("old sweep").plot(degrees=each).axes[0] for each in (False, True))
    assert in_degrees.lines[0].get_ydata() == pytest.approx(in_radians.lines[0].get_ydata() * 180 / np.pi)
    assert "(deg)" in in_degrees.get_ylabel()


def test_a_sweep_shows_where_the_critical_machines_change():
    old = study("old sweep")
    values = old.metrics["value"].to_numpy()
    groups = np.where(np.arange(len(values)) < 2, "3", "2 3")
    changed = replace(old, tables=old.tables | {"metrics": old.metrics.assign(critical_machines=groups)})
    strip = draw(changed, FigureSettings()).axes[-1]
    assert [text.get_text() for text in strip.texts] == ["bus 3", "buses 2, 3"]
    assert strip.patches[-1].get_x() == pytest.approx(values[1:3].mean())


def test_a_set_that_flickers_is_one_cell_and_alone_has_no_strip():
    old = study("old sweep")

    def strip(groups):
        metrics = old.metrics.iloc[[0] * 100].assign(
            value=np.linspace(*old.metrics["value"].iloc[[0, -1]], 100)
        )
        changed = replace(old, tables=old.tables | {"metrics": metrics.assign(critical_machines=groups)})
        return [text.get_text() for text in draw(changed, FigureSettings()).axes[-1].texts]

    assert strip(["2"] * 50 + ["2 3", "2"] * 25) == ["bus 2", "various"]
    assert strip(["2 3", "2"] * 50) == []


def test_any_figure_can_drop_its_title():
    assert study("simulation").plot(title=False).get_suptitle() == ""
    for out, flags in {"with": [], "without": ["--no-title"]}.items():
        assert main(["export", str(OLD_SWEEP), "--out", out, "--figure-format", "svg", *flags]) == 0
        assert ("anderson-fouad" in Path(out, "sweep.svg").read_text(encoding="utf-8")) == (not flags)


@pytest.mark.parametrize(
    ("axis", "column", "words"),
    [(None, "norm", "norm of the angles"), (3, "delta_2", "angle of bus 3"), ("Energy", "energy", "energy")],
)
def test_the_diagram_has_the_chosen_height_and_the_tables_numbers(axis, column, words):
    old = study("old sweep")
    ax, branches = old.plot(axis=axis).axes[0], old.tables["branches"]
    assert words in ax.get_ylabel()
    low, high = ax.get_ylim()
    assert low < branches[column].min() < branches[column].max() < high
    assert np.ptp(branches[column]) > 0.8 * (high - low)
    assert sorted(int(text.get_text()) for text in ax.texts) == sorted(branches["branch"].unique())
    for text in ax.texts:
        own = branches[branches["branch"] == int(text.get_text())]
        assert text.xy[1] == pytest.approx(np.interp(text.xy[0], own["value"], own[column]))
    (marks,) = (line for line in ax.lines if line.get_label() == "fold")
    fold = old.events.query("kind == 'fold'").iloc[0]
    pair = branches[branches["branch"].isin(fold[["branch_1", "branch_2"]])]
    beside = pair.loc[(pair["value"] - fold["value"]).abs().nsmallest(2).index]
    # The two rows lie beside the fold, so their mean only approaches it.
    assert marks.get_xydata()[0] == pytest.approx([fold["value"], beside[column].mean()], abs=2e-3)


def test_an_axis_that_the_figure_lacks_is_refused():
    with pytest.raises(tmib_cont.InputError, match="machine that swings: 2, 3"):
        study("old sweep").plot(axis=1)  # the infinite bus
    with pytest.raises(tmib_cont.InputError, match="no bifurcation diagram"):
        study("simulation").plot(axis="energy")


def test_the_stable_point_meeting_its_saddle_is_marked_as_a_fold():
    result = tmib_cont.sweep(PAPER, "G_C=8:9", points=3, engine="direct", losses="kept")
    (marks,) = (line for line in result.plot().axes[0].lines if line.get_label() == "fold")
    assert marks.get_xydata()[:, 0] == pytest.approx([8.597085], abs=1e-6)


def test_every_parameter_has_words_for_its_axis():
    case = tmib_cont.load_case(PAPER, dispatch="power-flow")
    for name in [*tmib_cont.parameters(case).table["name"], "transfer.1-2", "machine.2:G1.SEXS.K"]:
        label = style.axis_label(name, "p.u.")
        assert name not in label and text_width(label, 9) < 0.75 * 3.5 * 72
    assert style.axis_label("machine.3.P", "p.u.") == r"generation at bus 3, $P_\mathrm{3}$ (p.u.)"


def test_each_colour_and_marker_has_one_meaning():
    named = {each for each in vars(palette).values() if isinstance(each, palette.LineStyle)} - {
        palette.FLUTTER_EVENT
    }
    every = [
        *named,
        *palette.TYPE_STYLES,
        *palette.UEP_STYLES.values(),
        *palette.EVENTS.values(),
        *palette.METRIC_STYLES.values(),
    ]
    colours = [look.colour for look in every if look.colour != palette.INK]
    markers = [look.marker for look in every if look.marker]
    assert len(set(colours)) == len(colours) and len(set(markers)) == len(markers)
    assert set(markers) <= set(style.MARKERS)
