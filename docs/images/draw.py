"""Draws the manual's pictures again: `make images`."""

import logging
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import tmib_cont

HERE = Path(__file__).parent
TUTORIAL = HERE.parent / "tutorial"
CASE = "anderson-fouad"
PLANE = ["G_C=0:9", "B_C=-10:2"]
DOTS_PER_INCH = 120


def photograph(explorer, path):
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1366, "height": 1000})
        tab.goto(explorer.save(Path(folder) / "page.html").as_uri())
        tab.locator("#events button", has_text="Fold").first.click()
        tab.locator("#panels[aria-busy=false]").wait_for()
        tab.screenshot(path=path, full_page=True)


def inverter_shares(case):
    """Draw τ against the share of every machine that plants of each kind replace."""
    figure = Figure(figsize=(6, 3.4), layout="constrained")
    ax = figure.subplots()
    for share, label, colour, dashes in (
        ("gfm_share", "grid-forming plants", "#0072B2", "-"),
        ("gfl_share", "grid-following plants", "#D55E00", "--"),
    ):
        swept = tmib_cont.sweep(case, f"machine.*.{share}=0:0.7", points=15, dynamics="detailed", window=5)
        rows = swept.metrics
        times = rows["tau_window"].where(rows["status"] == "ok")
        ax.plot(100 * rows["value"], times, dashes, color=colour, label=label)
    ax.set(xlabel="share of every machine that is replaced (%)", ylabel="critical clearing time τ (s)")
    ax.set(xlim=(0, 70), ylim=(0, None))
    ax.legend(frameon=False)
    return figure


def main():
    logging.getLogger("tmib_cont").setLevel(logging.ERROR)
    load, paper = tmib_cont.sweep(CASE, "G_C=0:9"), tmib_cont.paper()
    grid = tmib_cont.load_case(TUTORIAL / "grid.raw", machines=TUTORIAL / "grid.dyr", fault_bus=7, trip="5-7")
    figures = {
        "g_c": load.plot(),
        "fold_map": tmib_cont.folds(CASE, PLANE).plot(),
        "screen": tmib_cont.screen(CASE, vary="G_C=0:3", clearing_time=0.1).plot(),
        "simulation": tmib_cont.simulate(CASE).plot(),
        "losses": paper.plot(figure="extra_losses"),
        "loads": paper.plot(figure="extra_loads"),
        "inverters": inverter_shares(CASE),
        "tutorial": tmib_cont.sweep(grid, "machine.2.P=1:2", losses="kept", dynamics="detailed").plot(),
    }
    for name, figure in figures.items():
        figure.savefig(HERE / f"{name}.png", dpi=DOTS_PER_INCH)
    photograph(tmib_cont.explore(CASE, PLANE), HERE / "explorer.png")


if __name__ == "__main__":
    main()
