"""The `tmib-cont` command. Exit status: 0 done, 2 bad input, 1 the computation failed, 130 interrupted."""

import gc
import io
import logging
import os
import signal
import sys
from argparse import SUPPRESS, RawDescriptionHelpFormatter
from collections.abc import Sequence
from typing import Any

from tmib_cont import ComputationError, InputError, __version__, show_progress
from tmib_cont.cli.commands import run_command
from tmib_cont.cli.help_text import closing, description, overview
from tmib_cont.cli.options import CommandParser, add_flags
from tmib_cont.cli.terminal import WarningLines, say
from tmib_cont.common.commands import COMMANDS
from tmib_cont.common.interrupts import repeat_lost_interrupts


def build_parser() -> CommandParser:
    """Return the parser of the whole command line, with a subparser for each declared command."""
    parser = CommandParser(
        prog="tmib-cont",
        usage="%(prog)s COMMAND ...",
        description=overview(),
        epilog="`tmib-cont COMMAND --help` lists a command's options, and ends with an example.",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(prog=parser.prog, metavar="COMMAND", required=True, help=SUPPRESS)
    for name, command in COMMANDS.items():
        texts: dict[str, Any] = {"description": description(command), "epilog": closing(command)}
        add_flags(commands.add_parser(name, formatter_class=RawDescriptionHelpFormatter, **texts), command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status. An expected error becomes a message, not a traceback."""
    logger, handler = logging.getLogger("tmib_cont"), WarningLines()
    logger.addHandler(handler)
    try:
        parsed = build_parser().parse_args(argv)
        handler.list_assumptions, parsed.warnings = parsed.assumptions, handler
        with show_progress(), handler.released_at_end():
            return run_command(parsed.command, parsed)
    except InputError as error:
        say(f"error: {error}")
        return 2
    except ComputationError as error:
        for line in f"error: {error}".splitlines():
            say(line)
        return 1
    except MemoryError:
        say("error: The study does not fit in memory. Use fewer points.")
        return 1
    except KeyboardInterrupt:
        say("Interrupted.")
        return 130
    except BrokenPipeError:
        # The reader has all it wanted, as with `| head`; Python must not complain as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        say(f"error: {error}. Check the path and the free space, and try again.")
        return 1
    finally:
        logger.removeHandler(handler)


def run() -> None:
    """Set up the process, run the command line, and exit. This is the entry point of `tmib-cont`."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a polite kill cleans up too
    repeat_lost_interrupts()
    # The matrices are small: threads cost more to start than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading the libraries makes a million objects and no garbage; collecting, then and at exit, is wasted.
    gc.set_threshold(1_000_000)
    status = main()
    gc.freeze()
    sys.exit(status)
