"""Keeping Ctrl-C from being lost. Python drops an exception raised in a callback from C or in a finaliser."""

import _thread
import signal
import sys
import threading
from typing import Any

STOPPING = (signal.SIGINT, signal.SIGTERM)
OUT_OF_THE_CALLBACK = 0.05  # s


class HeldInterrupts:
    """Holds back Ctrl-C and SIGTERM between `enter` and `leave`, which may nest.

    A held signal's handler runs at the next call of `deliver`, or at the last `leave`.
    """

    def __init__(self) -> None:
        self._depth = 0
        self._handlers: dict[int, Any] = {}
        self._waiting: list[int] = []

    def enter(self) -> None:
        if _in_main_thread():
            self._depth += 1
            for number in STOPPING if self._depth == 1 else ():
                if callable(handler := signal.getsignal(number)):
                    self._handlers[number] = handler
                    signal.signal(number, lambda number, _: self._waiting.append(number))

    def leave(self) -> None:
        if _in_main_thread() and self._depth:
            self._depth -= 1
            if not self._depth:
                for number, handler in self._handlers.items():
                    signal.signal(number, handler)
                try:
                    self.deliver()
                finally:
                    self._handlers.clear()

    def deliver(self) -> None:
        """Run the handler of the first signal that is waiting, if there is one."""
        if self._waiting and _in_main_thread():
            number, self._waiting = self._waiting[0], []
            self._handlers[number](number, None)


def _in_main_thread() -> bool:
    """Say whether this is the main thread, which is the only one that receives signals."""
    return threading.current_thread() is threading.main_thread()


def repeat_lost_interrupts() -> None:
    """Arrange, for the whole process, that an interrupt that Python has to drop is soon raised again."""
    report = sys.unraisablehook

    def hook(lost: Any) -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            threading.Timer(OUT_OF_THE_CALLBACK, _thread.interrupt_main).start()
        else:
            report(lost)

    sys.unraisablehook = hook
