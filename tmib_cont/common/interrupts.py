"""Keeping Ctrl-C from being lost. Python drops an exception raised in a callback from C or in a finaliser."""

import _thread
import signal
import sys
import threading
from typing import Any

STOPPING = (signal.SIGINT, signal.SIGTERM)
OUT_OF_THE_CALLBACK = 0.05  # s


class HeldInterrupts:
    """Between `enter` and `leave`, which may nest, a signal's handler runs only when `deliver` is called."""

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
        if self._waiting and _in_main_thread():
            number, self._waiting = self._waiting[0], []
            self._handlers[number](number, None)


def _in_main_thread() -> bool:
    """Only there do signals arrive."""
    return threading.current_thread() is threading.main_thread()


def repeat_lost_interrupts() -> None:
    """For the whole process: an interrupt that Python has to drop comes again a moment later."""
    report = sys.unraisablehook

    def hook(lost: Any) -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            threading.Timer(OUT_OF_THE_CALLBACK, _thread.interrupt_main).start()
        else:
            report(lost)

    sys.unraisablehook = hook
