"""The commands that study one fault, and the tools beside them."""

import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import tmib_cont
from tmib_cont import arguments
from tmib_cont.cli.options import Parser, add_case, add_engine, add_output, add_vary, case_options
from tmib_cont.cli.report import default_out, report, say

AddCommand = Callable[[Callable[[Namespace], Any]], Parser]


def add_studies(command: AddCommand) -> None:
    parser = command(paper)
    add_engine(parser)
    add_output(parser, "results/paper")

    parser = command(sweep)
    add_case(parser)
    add_vary(parser, "the parameter and its range, such as G_C=0:9")
    parser.add_argument("--points", metavar="N", help="samples (default: 201, or 41 beyond two free angles)")
    add_engine(parser)
    add_output(parser, "results/sweep-NAME")

    parser = command(cct)
    add_case(parser)
    add_output(parser)

    parser = command(uep)
    add_case(parser, optional=True)
    parser.add_argument(
        "--coefficients", metavar="FILE.csv", help="reduced systems, one a row, in place of CASE"
    )
    add_engine(parser, "direct; auto07p continues in B_12 as the paper does")
    add_output(parser)

    parser = command(folds)
    add_case(parser)
    add_vary(parser, "a parameter and its range; give it twice")
    parser.add_argument("--points", metavar="N", help="grid points along each axis (default: 61)")
    add_output(parser, "results/folds-NAME-NAME")

    parser = command(explore)
    add_case(parser)
    add_vary(parser, "the parameter and its range, such as G_C=0:9")
    parser.add_argument("--points", metavar="N", help="samples, besides those at and around each event")
    add_engine(parser)
    parser.add_argument("--out", metavar="FILE.html", help="default: results/explore-NAME.html")
    parser.add_argument("--no-browser", action="store_true", help="write the page without opening it")


def add_tools(command: AddCommand) -> None:
    parser = command(generate)
    add_case(parser)
    parser.add_argument("--language", metavar="|".join(arguments.LANGUAGES), help="default: both")
    parser.add_argument("--out", metavar="DIR", default="results/auto_models", help="default: %(default)s")

    parser = command(convert)
    add_case(parser)
    parser.add_argument("--out", metavar="FILE.toml", help="default: standard output")

    parser = command(export)
    parser.add_argument("study", metavar="STUDY", help="a directory written by --out")
    add_output(parser)

    command(doctor)


def paper(parsed: Namespace) -> None:
    """reproduce the paper's figures and tables, with a report of the differences"""
    engine = arguments.engine(parsed.engine)
    report(parsed, lambda: tmib_cont.paper(engine=engine), default_out("paper"))


def sweep(parsed: Namespace) -> None:
    """follow the equilibria and clearing times along one parameter"""
    (span,) = arguments.ranges(parsed.vary)
    options = case_options(parsed) | {"points": parsed.points, "engine": parsed.engine}
    report(
        parsed, lambda: tmib_cont.sweep(parsed.case, parsed.vary, **options), default_out("sweep", span.name)
    )


def cct(parsed: Namespace) -> None:
    """print the energy margin and the clearing times of one fault"""
    report(parsed, lambda: tmib_cont.cct(parsed.case, **case_options(parsed)))


def uep(parsed: Namespace) -> None:
    """print every equilibrium, with its type and energy, and the closest UEP"""
    options = case_options(parsed) | {"coefficients": parsed.coefficients, "engine": parsed.engine}
    report(parsed, lambda: tmib_cont.uep(parsed.case, **options))


def folds(parsed: Namespace) -> None:
    """continue the folds in two parameters, and mark the cusps"""
    out = default_out("folds", *(span.name for span in arguments.ranges(parsed.vary, 2, 2)))
    options = case_options(parsed) | {"points": parsed.points}
    report(parsed, lambda: tmib_cont.folds(parsed.case, parsed.vary, **options), out)


def explore(parsed: Namespace) -> None:
    """write a sweep as one interactive HTML page, and open it"""
    (span,) = arguments.ranges(parsed.vary)
    out = parsed.out or default_out("explore", span.name) + ".html"
    options = case_options(parsed) | {"points": parsed.points, "engine": parsed.engine}
    tmib_cont.explore(parsed.case, parsed.vary, out=out, browser=not parsed.no_browser, **options)
    say(f"Saved in {out}")


def generate(parsed: Namespace) -> None:
    """write the case as AUTO models, with constants files and a script"""
    result = tmib_cont.generate(parsed.case, language=parsed.language, **case_options(parsed))
    directory = result.save(parsed.out)
    print("\n".join(str(directory / name) for name in result.files))


def convert(parsed: Namespace) -> None:
    """write a PSS/E or MATPOWER case in the package's TOML format"""
    text = tmib_cont.convert(parsed.case, out=parsed.out, **case_options(parsed))
    if parsed.out:
        say(f"Saved in {parsed.out}")
    else:
        sys.stdout.write(text)


def export(parsed: Namespace) -> None:
    """print a saved study, or save it again, for example as a MATLAB file"""
    report(parsed, lambda: tmib_cont.load(parsed.study))


def doctor(parsed: Namespace) -> int:
    """say what is installed, and prove it with a tiny continuation"""
    result = tmib_cont.doctor()
    print(result)
    return 0 if result.ok else 1
