"""An executor that runs its tasks on a Dask cluster, and fails with a clear error where Dask would wait.

Dask gives the tasks of a worker that dies to another. But it waits for ever for a scheduler that is silent
or has no workers, so the cluster is watched beside the tasks, in an event loop on a thread of its own.
"""

import asyncio
import logging
import pickle
import re
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from inspect import signature
from threading import Thread
from time import monotonic
from typing import Any

from tpnlang.diagnostics.codes import CLUSTER_FAILED
from tpnlang.model.alignment import Cancelled
from tpnlang.source.codes import MISSING_LIBRARY, refusal
from tpnlang.source.diagnostic import InputError

_SECONDS_TO_CONNECT = 5.0
_SECONDS_TO_ANSWER = 10.0
"""A scheduler at work may be busy, so it gets longer."""
_SECONDS_FOR_WORKERS = 8.0
"""How long a cluster may be without workers, while they start or restart."""
_SECONDS_BETWEEN_CHECKS = 0.25
_SECONDS_TO_CLOSE = 0.5
_ADDRESS_HINT = "`dask scheduler` prints its address as it starts, in the form tcp://HOST:PORT"


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Connects to the scheduler at `address`. Raises InputError, as the tasks do if the cluster fails."""
    # Without an address, Dask would take one from its settings, or start a cluster of its own.
    if not re.fullmatch(r"(\w+://)?[^/]+:\d+", address):
        raise refusal(CLUSTER_FAILED, address, f"the address `{address}` names no port", _ADDRESS_HINT)
    if find_spec("distributed") is None:
        hint = "install it with `pip install distributed` (it is the `dask` extra)"
        raise refusal(MISSING_LIBRARY, address, "`--scheduler` needs the library distributed", hint)
    import dask.config
    from distributed import Client

    with ExitStack() as stack:
        # Dask logs tracebacks for the failures that become diagnostics here.
        logging.disable()
        stack.callback(logging.disable, logging.NOTSET)
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}))
        connect = partial(Client, address, asynchronous=True, set_as_default=False)
        cluster = stack.enter_context(_Cluster(address, connect))
        # A task that does nothing shows most failures before a large log is read.
        cluster.submit(abs, 0).result()
        yield cluster


class _Cluster(Executor):
    def __init__(self, address: str, connect: Callable[[], Any]) -> None:
        self._address, self._version = address, version("tpnlang")
        self._client: Any = None
        self._loop, self._connected = asyncio.new_event_loop(), asyncio.Event()
        self._failure = self._loop.create_task(self._watch(connect))
        self._thread = Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def submit(self, task: Callable[..., Any], /, *args: Any, **keywords: Any) -> "Future[Any]":
        return asyncio.run_coroutine_threadsafe(self._result(partial(task, *args, **keywords)), self._loop)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Leaves the cluster, which then drops the tasks that are left."""
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _watch(self, connect: Callable[[], Any]) -> InputError:
        """Connects, and returns only once the cluster has failed."""
        try:
            async with asyncio.timeout(_SECONDS_TO_CONNECT):
                self._client = connect()
                await self._client
        except (OSError, ValueError) as error:
            return self._error(f"does not answer{f': {error}' if str(error) else ''}", _ADDRESS_HINT)
        except Exception:
            return self._error("does not answer as a Dask scheduler would", _ADDRESS_HINT)
        self._connected.set()
        workers_due = monotonic() + _SECONDS_FOR_WORKERS
        with suppress(Exception):
            while self._client.status == "running":
                if await asyncio.wait_for(self._client.nthreads(), _SECONDS_TO_ANSWER):
                    workers_due = monotonic() + _SECONDS_FOR_WORKERS
                elif monotonic() > workers_due:
                    return self._error("has no workers", f"start some with `dask worker {self._address}`")
                await asyncio.sleep(_SECONDS_BETWEEN_CHECKS)
        return self._error("no longer answers")

    async def _result(self, call: "partial[Any]") -> Any:
        answer = asyncio.create_task(self._answer(call))
        try:
            await asyncio.wait([answer, self._failure], return_when=asyncio.FIRST_COMPLETED)
        finally:
            answer.cancel()
        if not answer.done():
            raise self._failure.result()
        if isinstance(result := answer.result(), Exception):
            raise result
        return result

    async def _answer(self, call: "partial[Any]") -> Any:
        """Returns the result of a call on some worker, or else the exception to raise."""
        from distributed import KilledWorker

        await self._connected.wait()
        needs = f"every worker needs tpnlang {self._version}"
        try:
            task = pickle.dumps(_CallOnLoad(self._version, pickle.dumps(call)))
            worker, theirs, result = await self._client.submit(pickle.loads, task, pure=False)
        except KilledWorker:
            return self._error("lost several workers to one task", "they may have run out of memory")
        except ImportError as error:
            return self._error(f"has a worker that cannot run the check: {error}", needs)
        except Exception as error:
            # A task fails a moment before the watch sees that the scheduler is gone.
            await asyncio.sleep(2 * _SECONDS_BETWEEN_CHECKS)
            return self._error(f"failed a task: {type(error).__name__}: {error}", needs)
        if theirs != self._version:
            return self._error(f"has a worker with tpnlang {theirs}, at `{worker}`", needs)
        return pickle.loads(result)

    async def _close(self) -> None:
        if self._client is not None:
            await asyncio.wait([asyncio.ensure_future(self._client.close())], timeout=_SECONDS_TO_CLOSE)
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        if others:
            await asyncio.wait(others, timeout=_SECONDS_TO_CLOSE)

    def _error(self, problem: str, *hints: str) -> InputError:
        return refusal(CLUSTER_FAILED, self._address, f"the scheduler at `{self._address}` {problem}", *hints)


class _CallOnLoad:
    """Unpickling this makes the call. So Dask handles only bytes, and its scheduler needs no tpnlang."""

    def __init__(self, wanted_version: str, call: bytes) -> None:
        self._arguments = wanted_version, call

    def __reduce__(self) -> tuple[Any, ...]:
        return _call_on_worker, self._arguments


def _call_on_worker(wanted_version: str, pickled: bytes) -> tuple[str, str, bytes]:
    """Returns the worker's address, its version and, if that is the wanted one, the result or exception.

    Each task checks the version, as a worker may join at any time. Other versions call this by its name.
    """
    from distributed import Reschedule, get_worker

    worker, own = get_worker(), version("tpnlang")
    if own != wanted_version:
        return worker.address, own, b""
    call, task = pickle.loads(pickled), worker.state.tasks[worker.get_current_task()]
    # Dask cannot stop a task that runs. It only marks it.
    if "cancelled" in signature(call.func).parameters:
        call = partial(call, cancelled=lambda: task.state == "cancelled")
    try:
        result = call()
    except Cancelled:
        raise Reschedule from None
    except Exception as error:
        result = error
    return worker.address, own, pickle.dumps(result)
