"""Ctrl-C during compilation, held back to the next point at which the compiler can stop.

LLVM calls back into Python, where an exception is swallowed and leaves the compiled code half registered.
"""

import signal
import threading
from typing import Any

from numba.core import event


class _Deferral(event.Listener):
    def __init__(self) -> None:
        self.depth, self.pending = 0, False
        self.handler: Any = None

    def on_start(self, happening: event.Event) -> None:
        if not _in_main_thread():
            return
        if happening.kind == "numba:run_pass":
            self.deliver()
            return
        if not self.depth and callable(signal.getsignal(signal.SIGINT)):
            self.handler = signal.signal(signal.SIGINT, lambda *_: setattr(self, "pending", True))
        self.depth += 1

    def on_end(self, happening: event.Event) -> None:
        if happening.kind == "numba:compiler_lock" and _in_main_thread():
            self.depth = max(0, self.depth - 1)
            if not self.depth and self.handler is not None:
                handler, self.handler = self.handler, None
                signal.signal(signal.SIGINT, handler)
                self.deliver(handler)

    def deliver(self, handler: Any = None) -> None:
        if self.pending and _in_main_thread():
            self.pending = False
            (handler or self.handler)(signal.SIGINT, None)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


_deferral = _Deferral()
deliver_interrupt = _deferral.deliver


def defer_interrupts() -> None:
    for kind in ("numba:compiler_lock", "numba:run_pass"):
        event.register(kind, _deferral)
