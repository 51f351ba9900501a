"""Choosing between AUTO and the direct solver."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from tmib_cont.auto07p.locate import AutoMissingError, Installation, find_auto
from tmib_cont.common import limits
from tmib_cont.common.arguments import AUTO, DIRECT
from tmib_cont.common.errors import InputError
from tmib_cont.common.version import __version__

if TYPE_CHECKING:
    from tmib_cont.auto07p.session import AutoSession


@dataclass(frozen=True)
class Engine:
    """What follows the branches: AUTO if there is an `installation`, or else the direct solver."""

    installation: Installation | None = None
    warnings: tuple[str, ...] = ()
    session: AutoSession | None = None  # while AUTO is started

    @property
    def name(self) -> str:
        """The engine's name, as `--engine` takes it."""
        return AUTO if self.installation else DIRECT

    @property
    def version(self) -> str:
        """AUTO's version, or this package's for the direct solver."""
        return self.installation.version if self.installation else __version__

    @contextmanager
    def started(self) -> Iterator[Engine]:
        """Return the engine with a running session, if it is AUTO. An early start lets AUTO load while the
        libraries do.
        """
        if self.session or not self.installation:
            yield self
            return
        from tmib_cont.auto07p.session import AutoSession

        with AutoSession(self.installation) as session:
            yield replace(self, session=session)


def choose_engine(wanted: str | None, machines: int = 2) -> Engine:
    """Return the `wanted` engine.

    If none is named, it is AUTO where AUTO can serve, or else the direct solver.
    """
    if wanted == DIRECT:
        return Engine()
    if machines > limits.MAX_CONTINUED_MACHINES:
        cause = (
            f"AUTO continues at most {limits.MAX_CONTINUED_MACHINES} machines, and the case has {machines}."
        )
        if wanted:
            raise InputError(f"{cause} Use --engine direct.")
        return Engine(warnings=(f"{cause} Using the direct engine.",))
    try:
        return Engine(find_auto())
    except AutoMissingError as error:
        if wanted:
            raise
        return Engine(warnings=(f"Using the direct engine, which gives the same results. {error}",))
