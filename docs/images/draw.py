"""Draws the manual's pictures again: `make images`."""

import logging
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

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
        "tutorial": tmib_cont.sweep(grid, "machine.2.P=1:2.2", losses="kept").plot(),
    }
    for name, figure in figures.items():
        figure.savefig(HERE / f"{name}.png", dpi=DOTS_PER_INCH)
    photograph(tmib_cont.explore(CASE, PLANE), HERE / "explorer.png")


if __name__ == "__main__":
    main()
