"""Running a command once its line is parsed. A study needs code here only if it departs from the rest."""

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import tmib_cont
from tmib_cont.cli.default_names import check_default, default_out, files_directory, page_file
from tmib_cont.cli.options import figure_options, keywords_of
from tmib_cont.cli.report import report
from tmib_cont.cli.terminal import say
from tmib_cont.common import arguments
from tmib_cont.common.commands import Command
from tmib_cont.common.options import OPTIONS


def run_command(command: Command, parsed: Namespace) -> int:
    """Run the command with its parsed arguments, and return the exit status."""
    return RUNNERS.get(command.name, _study)(command, parsed, keywords_of(command, parsed)) or 0


def _default_name(command: Command, parsed: Namespace) -> str:
    """Return the path in `results/` that is named for the command and the parameters that it varies."""
    spans = []
    if command.vary and parsed.vary:
        spans = arguments.ranges(parsed.vary, max(command.vary.least, 1), command.vary.most)
    return default_out(command.name, *(span.name for span in spans))


def _study(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    saves = keywords[command.saves] if isinstance(command.saves, str) else command.saves
    report(parsed, lambda: command.function(**keywords), _default_name(command, parsed) if saves else None)


def _cct(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    """Keep the estimates of a large case wherever a program may read the tables, unless told otherwise."""
    if keywords["estimates"] is None and (parsed.out or parsed.table or parsed.format != "table"):
        keywords["estimates"] = True
    _study(command, parsed, keywords)


def _sweep(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    _check_axis(parsed, parsed.case, {name: keywords[name] for name in OPTIONS})
    _study(command, parsed, keywords)


def _paper(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    _check_axis(parsed, "anderson-fouad", {})
    _study(command, parsed, keywords)


def _check_axis(parsed: Namespace, case: str, options: Any) -> None:
    """Refuse a --figure-axis that the case does not have, before any work is done."""
    if parsed.figure_axis:
        from tmib_cont.api.preparation import prepare
        from tmib_cont.views.heights import height_column

        height_column(parsed.figure_axis, prepare(case, options, "sweep").case)


def _screen(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    """With --out, the screen saves itself as it goes, so that a run that was stopped can go on."""
    if not parsed.out:
        # A default directory keeps no chunks, or a stopped run would stand in the way of the next one.
        return _study(command, parsed, keywords)
    keywords |= {"out": parsed.out, "figures": figure_options(parsed)}
    report(parsed, lambda: command.function(**keywords), saves_itself=True)


def _explore(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    out, default = keywords.pop("out"), _default_name(command, parsed)
    opens_browser = not keywords.pop("no_browser")
    if not out:
        check_default(default)
    explorer = command.function(out=out or None, **keywords)
    if not out:
        with page_file(default, explorer.html) as out:
            explorer.save(out)
    parsed.warnings.release_kept()
    say(f"Saved in {out}")
    if opens_browser:
        from tmib_cont.views.explorer.browser import open_in_browser

        open_in_browser(Path(out))


def _generate(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    given, default = keywords.pop("out"), default_out("auto_models")
    if not given:
        check_default(default)
    result = command.function(**keywords)
    with nullcontext(given) if given else files_directory(default, result.files) as out:
        directory = result.save(out)
    say(f"Wrote {len(result.files)} files in {directory}; each run_*.auto is a script for AUTO.")
    print("\n".join(str(directory / name) for name in result.files))


def _convert(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    text = command.function(**keywords)
    if parsed.out:
        say(f"Saved in {parsed.out}")
    else:
        sys.stdout.write(text)


def _export(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> None:
    from tmib_cont.api.request import announce

    def loaded() -> Any:
        result = tmib_cont.load(parsed.study)
        announce(result.warnings)
        return result

    report(parsed, loaded)


def _doctor(command: Command, parsed: Namespace, keywords: dict[str, Any]) -> int:
    result = command.function()
    print(result)
    return 0 if result.ok else 1


RUNNERS: dict[str, Callable[[Command, Namespace, dict[str, Any]], int | None]] = {
    "cct": _cct,
    "sweep": _sweep,
    "paper": _paper,
    "screen": _screen,
    "explore": _explore,
    "generate": _generate,
    "convert": _convert,
    "export": _export,
    "doctor": _doctor,
}
