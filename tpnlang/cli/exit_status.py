"""The exit statuses, and a prompt exit on Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from io import FileIO, RawIOBase

FINE = 0
DEVIATES = 1
"""Something deviates or, for `fix --diff` and `fmt --check`, would change."""
WRONG_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141


INTERRUPTED_MESSAGE = "tpn: interrupted\n"
_GRACE_SECONDS = 1.0
_STOP = b"\0"
"""Ends the watching thread. No signal has this number."""

Pause = Callable[[], AbstractContextManager[None]]


@contextmanager
def prompt_interrupts() -> Iterator[Pause]:
    """Ends the process if a Ctrl-C goes unanswered, so it suits only work that writes no file.

    Python itself raises KeyboardInterrupt only once a native solver returns, however late. So a thread
    watches for the signal. What this yields does without that thread for a while, as a fork must.
    """
    if threading.current_thread() is not threading.main_thread():
        yield nullcontext
        return
    signals, wakeup = _channel()
    watcher = _Watcher(signals, wakeup)
    previous = signal.set_wakeup_fd(wakeup.fileno())
    try:
        watcher.start()
        yield watcher.paused
    finally:
        signal.set_wakeup_fd(previous)
        with signals, wakeup:
            watcher.stop()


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


class _Watcher:
    """The thread that reads the channel. A signal that comes while there is none waits for the next."""

    def __init__(self, signals: RawIOBase, wakeup: RawIOBase) -> None:
        self._signals, self._wakeup = signals, wakeup
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        self._stopping = threading.Event()
        thread = threading.Thread(target=self._watch, args=(self._stopping,), daemon=True)
        thread.start()
        self._thread = thread

    def stop(self) -> None:
        thread, self._thread = self._thread, None
        if thread is not None:
            self._stopping.set()
            self._wakeup.write(_STOP)
            thread.join()

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.stop()
        yield
        self.start()

    def _watch(self, stopping: threading.Event) -> None:
        while (number := self._signals.read(1)) and number != _STOP:
            if number[0] == signal.SIGINT and not stopping.wait(_GRACE_SECONDS):
                os.write(2, INTERRUPTED_MESSAGE.encode())
                os._exit(INTERRUPTED)
