"""Opening a page in a graphical browser, without waiting for it."""

import os
import re
import subprocess
import sys
from pathlib import Path
from threading import Thread

TEXT_BROWSER = r"\b(lynx|w3m|e?links2?|(?<!-)www-browser|browsh)\b"


def open_in_browser(page: Path) -> None:
    """Open the page in a graphical browser. Do nothing where there is no display."""
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not (has_display or sys.platform in ("darwin", "win32")):
        return
    # `webbrowser` offers text browsers only where TERM is set or BROWSER names them.
    environment = {name: value for name, value in os.environ.items() if name not in ("TERM", "BROWSER")}
    wishes = os.environ.get("BROWSER", "").split(os.pathsep)
    if graphical := [each for each in wishes if each and not re.search(TEXT_BROWSER, each)]:
        environment["BROWSER"] = os.pathsep.join(graphical)
    # `webbrowser` waits for some browsers to close, so it runs in a process of its own.
    child = subprocess.Popen(
        [sys.executable, "-I", "-m", "webbrowser", "-t", page.resolve().as_uri()],
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    Thread(target=child.wait, daemon=True).start()
