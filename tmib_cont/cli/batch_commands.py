"""The commands that run many cases: `screen` and `optimise`."""

from tmib_cont.cli.commands import AddCommand


def add_batch_studies(command: AddCommand) -> None:
    pass
