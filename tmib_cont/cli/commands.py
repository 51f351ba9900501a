"""The commands that study one fault, and the tools beside them."""

import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import tmib_cont
from tmib_cont.cli.default_names import check_default, default_out, files_directory, page_file
from tmib_cont.cli.options import (
    Parser,
    add_assumptions,
    add_case,
    add_degrees,
    add_engine,
    add_output,
    add_proof,
    add_vary,
    case_options,
)
from tmib_cont.cli.report import report
from tmib_cont.cli.terminal import say
from tmib_cont.common import arguments

AddCommand = Callable[[Callable[[Namespace], Any]], Parser]
PROOF = ("prove", "time_limit")
KEEP_AUTO_FILES = "also save AUTO's own b. and s. files, in auto/"
MODELS = default_out("auto_models")


def add_studies(command: AddCommand) -> None:
    parser = command(paper)
    add_engine(parser)
    add_output(parser, "results/paper")

    parser = command(sweep)
    add_case(parser)
    add_vary(parser, "the parameter and its range, such as G_C=0:9")
    parser.add_argument("--points", metavar="N", help="samples (default: 201, or 41 beyond two free angles)")
    add_engine(parser)
    parser.add_argument("--keep-auto-files", action="store_true", help=KEEP_AUTO_FILES)
    add_proof(parser)
    add_output(parser, "results/sweep-NAME", diagram=True)

    parser = command(cct)
    add_case(parser)
    add_proof(parser)
    add_output(parser, draws=False)

    parser = command(simulate)
    add_case(parser)
    about = "seconds from the fault to its clearing (default: two runs, just under and just over τ)"
    parser.add_argument("--clearing-time", metavar="T", help=about)
    parser.add_argument(
        "--until", metavar="T", help="seconds from the fault to the end (default: the window after clearing)"
    )
    add_output(parser, "results/simulate")

    parser = command(parameters)
    add_case(parser)
    parser.add_argument(
        "--sensitivity", action="store_true", help="add dτ/dp, rank by it, and draw a bar chart"
    )
    about = "keep only the names that match, such as 'machine.*.H'; may be repeated"
    parser.add_argument("--only", metavar="PATTERN", action="append", help=about)
    add_output(parser, "results/parameters with --sensitivity")

    parser = command(uep)
    add_case(parser, optional=True)
    parser.add_argument(
        "--coefficients", metavar="FILE.csv", help="reduced systems, one a row, in place of CASE"
    )
    add_engine(parser, "direct; auto07p continues in B_12 as the paper does")
    add_proof(parser)
    add_output(parser, draws=False)

    parser = command(folds)
    add_case(parser)
    add_vary(parser, "a parameter and its range; give it twice")
    parser.add_argument("--points", metavar="N", help="grid points along each axis (default: 61)")
    add_output(parser, "results/folds-NAME-NAME")

    parser = command(modes)
    add_case(parser)
    add_vary(parser, "follow the modes along this range; give it twice for Hopf curves", required=False)
    parser.add_argument("--cycles", action="store_true", help="follow the orbits from each Hopf point")
    parser.add_argument("--points", metavar="N", help="samples (default: 41, or 31 along each of two axes)")
    add_engine(parser)
    parser.add_argument("--keep-auto-files", action="store_true", help=KEEP_AUTO_FILES)
    add_output(parser, "results/modes-NAME")

    parser = command(explore)
    add_case(parser)
    add_vary(parser, "the parameter and its range, such as G_C=0:9; a second adds the fold map")
    parser.add_argument("--points", metavar="N", help="samples, besides those at and around each event")
    add_engine(parser)
    parser.add_argument("--out", metavar="FILE.html", help="default: results/explore-NAME.html")
    add_degrees(parser)
    parser.add_argument("--no-browser", action="store_true", help="write the page without opening it")


def add_tools(command: AddCommand) -> None:
    parser = command(generate)
    add_case(parser)
    parser.add_argument("--language", metavar="|".join(arguments.LANGUAGES), help="default: both")
    about = "the parameter of the equations of motion (default: an exciter's gain, or an inertia)"
    add_vary(parser, about, required=False)
    parser.add_argument("--out", metavar="DIR", help=f"default: {MODELS}, numbered if a file would change")

    parser = command(convert)
    add_case(parser)
    parser.add_argument("--out", metavar="FILE.toml", help="default: standard output")

    parser = command(export)
    parser.add_argument("study", metavar="STUDY", help="a directory written by --out")
    add_assumptions(parser)
    add_output(parser, diagram=True)

    command(doctor)


def paper(parsed: Namespace) -> None:
    """reproduce the paper's figures and tables, with a report of the differences"""
    engine = arguments.engine(parsed.engine)
    report(parsed, lambda: tmib_cont.paper(engine=engine), default_out("paper"))


def sweep(parsed: Namespace) -> None:
    """follow the equilibria and clearing times along one parameter"""
    (span,) = arguments.ranges(parsed.vary)
    options = case_options(parsed, "points", "engine", "keep_auto_files", *PROOF)
    report(
        parsed, lambda: tmib_cont.sweep(parsed.case, parsed.vary, **options), default_out("sweep", span.name)
    )


def cct(parsed: Namespace) -> None:
    """print the energy margin and the clearing times of one fault"""
    report(parsed, lambda: tmib_cont.cct(parsed.case, **case_options(parsed, *PROOF)))


def simulate(parsed: Namespace) -> None:
    """follow one disturbance in time, and draw its swing curves and energy"""
    options = case_options(parsed, "clearing_time", "until")
    report(parsed, lambda: tmib_cont.simulate(parsed.case, **options), default_out("simulate"))


def parameters(parsed: Namespace) -> None:
    """list all that can be set or varied, and how much each moves the clearing time"""
    options = case_options(parsed, "sensitivity", "only")
    out = default_out("parameters") if parsed.sensitivity else None
    report(parsed, lambda: tmib_cont.parameters(parsed.case, **options), out)


def uep(parsed: Namespace) -> None:
    """print every equilibrium, with its type and energy, and the closest UEP"""
    options = case_options(parsed, "coefficients", "engine", *PROOF)
    report(parsed, lambda: tmib_cont.uep(parsed.case, **options))


def folds(parsed: Namespace) -> None:
    """continue the folds in two parameters, and mark the cusps"""
    out = default_out("folds", *(span.name for span in arguments.ranges(parsed.vary, 2, 2)))
    options = case_options(parsed, "points")
    report(parsed, lambda: tmib_cont.folds(parsed.case, parsed.vary, **options), out)


def modes(parsed: Namespace) -> None:
    """print the modes of oscillation, and follow them to Hopf points and limit cycles"""
    out = default_out("modes", *(span.name for span in arguments.ranges(parsed.vary or [], 0, 2)))
    options = case_options(parsed, "cycles", "points", "engine", "keep_auto_files")
    report(parsed, lambda: tmib_cont.modes(parsed.case, parsed.vary, **options), out)


def explore(parsed: Namespace) -> None:
    """write a sweep as one interactive HTML page, and open it"""
    names = [span.name for span in arguments.ranges(parsed.vary, 1, 2)]
    options = case_options(parsed, "points", "engine", "degrees")
    out, default = parsed.out, default_out("explore", *names)
    if not out:
        check_default(default)
    explorer = tmib_cont.explore(parsed.case, parsed.vary, out=out or None, **options)
    if not out:
        with page_file(default, explorer.html) as out:
            explorer.save(out)
    parsed.warnings.flush()
    say(f"Saved in {out}")
    if not parsed.no_browser:
        from tmib_cont.views.explorer.browser import open_in_browser

        open_in_browser(Path(out))


def generate(parsed: Namespace) -> None:
    """write the case as AUTO models, with constants files and a script"""
    if not parsed.out:
        check_default(MODELS)
    result = tmib_cont.generate(parsed.case, **case_options(parsed, "language", "vary"))
    with nullcontext(parsed.out) if parsed.out else files_directory(MODELS, result.files) as out:
        directory = result.save(out)
    print("\n".join(str(directory / name) for name in result.files))


def convert(parsed: Namespace) -> None:
    """write a PSS/E, MATPOWER or pandapower case in the package's TOML format"""
    text = tmib_cont.convert(parsed.case, out=parsed.out, **case_options(parsed))
    if parsed.out:
        say(f"Saved in {parsed.out}")
    else:
        sys.stdout.write(text)


def export(parsed: Namespace) -> None:
    """print a saved study, or save it again, for example as a MATLAB file"""

    def loaded() -> Any:
        result = tmib_cont.load(parsed.study)
        announce(result.warnings)
        return result

    from tmib_cont.api.request import announce

    report(parsed, loaded)


def doctor(parsed: Namespace) -> int:
    """say what is installed, and prove it with a tiny continuation"""
    result = tmib_cont.doctor()
    print(result)
    return 0 if result.ok else 1
