"""Ctrl-C in native code. Python raises KeyboardInterrupt only once a solver returns, however late."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tpnlang.cli.exits import INTERRUPTED

INTERRUPTED_MESSAGE = "tpn: interrupted\n"
_GRACE_SECONDS = 1.0


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """Ends the process if a Ctrl-C goes unanswered. Only for work that writes no file."""
    if os.name != "posix" or threading.current_thread() is not threading.main_thread():
        yield
        return
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    finished = threading.Event()
    threading.Thread(target=_watch, args=(signals, finished), daemon=True).start()
    previous = signal.set_wakeup_fd(wakeup)
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(previous)
        os.close(wakeup)


def _watch(signals: int, finished: threading.Event) -> None:
    while numbers := os.read(signals, 64):
        if signal.SIGINT in numbers and not finished.wait(_GRACE_SECONDS):
            os.write(2, INTERRUPTED_MESSAGE.encode())
            os._exit(INTERRUPTED)
    os.close(signals)
