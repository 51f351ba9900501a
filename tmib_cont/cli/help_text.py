"""The parts of `--help` that are laid out by hand: the commands by job, and each command's example."""

import textwrap

from tmib_cont.common.commands import COMMANDS, JOBS, Command

HELP_WIDTH = 79
NAME_WIDTH = 14


def overview() -> str:
    """Return what the program is for, and its commands under the jobs that they serve."""
    lines = ["How long may a fault last, how does that change with a parameter, and why?"]
    for job, names in JOBS.items():
        lines += ["", f"{job}:"]
        for name in names:
            first, rest = f"  {name}".ljust(NAME_WIDTH), " " * NAME_WIDTH
            lines += textwrap.wrap(
                COMMANDS[name].help, HELP_WIDTH, initial_indent=first, subsequent_indent=rest
            )
    return "\n".join(lines)


def description(command: Command) -> str:
    return textwrap.fill(f"{command.help[0].upper()}{command.help[1:]}.", HELP_WIDTH)


def closing(command: Command) -> str:
    """Return the end of a command's help: any remark, and then an example on one line, to be copied."""
    remark = (
        f"{textwrap.fill(command.epilog, HELP_WIDTH, break_on_hyphens=False)}\n\n" if command.epilog else ""
    )
    return f"{remark}example:\n  tmib-cont {command.name} {command.example}".rstrip()
