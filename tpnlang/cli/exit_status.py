"""The exit statuses, and a prompt exit on Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO, RawIOBase

FINE = 0
DEVIATES = 1
"""Something deviates or, for `fix --diff` and `fmt --check`, would change."""
WRONG_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


INTERRUPTED_MESSAGE = "tpn: interrupted\n"
_GRACE_SECONDS = 1.0


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """Ends the process if a Ctrl-C goes unanswered, so it suits only work that writes no file.

    Python itself raises KeyboardInterrupt only once a native solver returns, however late.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    signals, wakeup = _channel()
    finished = threading.Event()
    threading.Thread(target=_watch, args=(signals, finished), daemon=True).start()
    previous = signal.set_wakeup_fd(wakeup.fileno())
    try:
        yield
    finally:
        finished.set()
        signal.set_wakeup_fd(previous)
        wakeup.close()


def _channel() -> tuple[RawIOBase, RawIOBase]:
    """Opens the channel on which Python announces signals: a pipe, or on Windows a socket pair."""
    if sys.platform == "win32":
        from socket import socketpair

        near, far = socketpair()
        with near, far:  # Each stays open until its file is closed.
            far.setblocking(False)
            return near.makefile("rb", 0), far.makefile("wb", 0)
    signals, wakeup = os.pipe()
    os.set_blocking(wakeup, False)
    return FileIO(signals), FileIO(wakeup, "w")


def _watch(signals: RawIOBase, finished: threading.Event) -> None:
    while numbers := signals.read(64):
        if signal.SIGINT in numbers and not finished.wait(_GRACE_SECONDS):
            os.write(2, INTERRUPTED_MESSAGE.encode())
            os._exit(INTERRUPTED)
    signals.close()
