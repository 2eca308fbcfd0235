"""The processes of `--jobs`, which never outlive the command."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_MOST_JOBS = 61
"""What Windows allows, and more than a log can keep busy."""


@contextmanager
def workers(jobs: int) -> "Iterator[Executor | None]":
    if jobs == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children

    class Pool(ProcessPoolExecutor):
        def submit(self, task: Callable[..., Any], /, *args: Any, **keywords: Any) -> "Future[Any]":
            # Python 3.11 prints a traceback if a pool loses a worker while it holds a cancelled future.
            future = super().submit(task, *args, **keywords)
            future.cancel = lambda: False  # type: ignore[method-assign]
            return future

    others = set(active_children())
    pool = Pool(min(jobs, _MOST_JOBS), initializer=_start_worker)
    try:
        yield pool
    except BaseException:
        for process in set(active_children()) - others:
            process.kill()
        raise
    finally:
        pool.shutdown()


def _start_worker() -> None:
    from threading import Thread

    # Ctrl-C reaches the whole process group; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=_follow_parent, daemon=True).start()


def _follow_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)
