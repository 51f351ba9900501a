"""The commands that run many cases: `screen` and `optimise`."""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

import tmib_cont
from tmib_cont.cli.commands import AddCommand
from tmib_cont.cli.default_names import default_out
from tmib_cont.cli.options import add_case, add_output, add_vary, case_options, figure_options
from tmib_cont.cli.report import report
from tmib_cont.common import arguments, limits
from tmib_cont.common.metrics import UNGROUPED_TIMES

SHARED = ("faults", "vary", "jobs", "scheduler")


def add_batch_studies(command: AddCommand) -> None:
    parser = command(screen)
    parser.epilog = (
        "The faults are at each end of each line; --fault-bus and --trip choose among them. "
        "With --out, a run that was stopped goes on from where it was."
    )
    add_case(parser)
    parser.add_argument("--faults", metavar="FILE.csv", help="your own faults, in columns fault_bus and trip")
    parser.add_argument("--clearing-time", metavar="T", help="mark the faults that T seconds is too slow for")
    about = "print the energy estimates too; or skip computing them, which is far quicker on a large network"
    parser.add_argument("--estimates", action=BooleanOptionalAction, help=about)
    add_vary(parser, "screen along a parameter's range, such as G_C=0:3", required=False)
    parser.add_argument("--points", metavar="N", help="samples (default: 101, or 21 beyond two free angles)")
    add_output(parser, "results/screen-NAME with --vary")
    _add_workers(parser)

    parser = command(optimise)
    add_case(parser)
    add_vary(parser, f"a parameter and its range; give it up to {limits.MAX_OPTIMISED_PARAMETERS} times")
    labels = "the time to make longest: " + ", ".join(metric.label for metric in UNGROUPED_TIMES.values())
    parser.add_argument(
        "--metric", metavar="|".join(UNGROUPED_TIMES), default="tau", help=f"{labels} (default: %(default)s)"
    )
    parser.add_argument("--all-faults", action="store_true", help="for the worst fault that `screen` takes")
    parser.add_argument("--faults", metavar="FILE.csv", help="for the worst of your own faults")
    parser.add_argument("--v-min", metavar="V", help="the lowest pre-fault bus voltage allowed, in p.u.")
    parser.add_argument("--v-max", metavar="V", help="the highest")
    add_output(parser)
    _add_workers(parser)


def _add_workers(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("where the work runs (the results are the same)")
    about = "local processes (default: auto, which takes every core if the work is long)"
    group.add_argument("--jobs", metavar="N", default=arguments.AUTOMATIC_JOBS, help=about)
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://HOST:8786")


def screen(parsed: Namespace) -> None:
    """rank the faults at both ends of every line by their clearing times"""
    options = case_options(parsed, *SHARED, "points", "clearing_time", "estimates")
    if not parsed.out:
        # A default directory keeps no chunks, or a stopped run would stand in the way of the next one.
        out = default_out("screen", arguments.ranges(parsed.vary)[0].name) if parsed.vary else None
        report(parsed, lambda: tmib_cont.screen(parsed.case, **options), out)
        return
    options |= {"out": parsed.out, "figures": figure_options(parsed)}
    report(parsed, lambda: tmib_cont.screen(parsed.case, **options), saves_itself=True)


def optimise(parsed: Namespace) -> None:
    """find the parameter values that give one fault, or the worst, the longest clearing time"""
    options = case_options(parsed, *SHARED, "metric", "all_faults", "v_min", "v_max")
    report(parsed, lambda: tmib_cont.optimise(parsed.case, **options))
