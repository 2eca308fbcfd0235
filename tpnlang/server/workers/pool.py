"""The server's side of its workers. They hold no state, so any of them can be killed at any time."""

import asyncio
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from tpnlang.server.workers.messages import LENGTH_BYTES, STOP, JobItem, JobResult, Reply, WorkerJob, framed

_KEPT_IDLE = 2
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
"""Under a server that has no console, Windows would open one for each worker."""
_SECONDS_TO_STOP = 1.0
"""A native solver or a log reader does not hear a cancellation, and is killed after this."""
_SECONDS_WORTH_WAITING = 0.2
"""How long to wait for a worker that is stopping, since a new one takes about as long to start."""


class WorkerFailed(Exception):
    """A job raised an exception, or its process died. The argument says which, in words."""


class LibraryMissing(WorkerFailed):
    def __init__(self, module: object) -> None:
        super().__init__(f"the library {str(module).partition('.')[0]} is not installed")


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process) -> None:
        assert process.stdin is not None and process.stdout is not None
        self.process, self._input, self._output = process, process.stdin, process.stdout
        self._length: int | None = None
        """The length of a reply that was half read when its reader was cancelled."""

    def send(self, message: object) -> None:
        self._input.write(framed(message))

    async def receive(self) -> Reply:
        if self._length is None:
            self._length = int.from_bytes(await self._output.readexactly(LENGTH_BYTES))
        reply: Reply = pickle.loads(await self._output.readexactly(self._length))
        self._length = None
        return reply


class Pool:
    def __init__(self) -> None:
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._stopping: set[asyncio.Task[None]] = set()
        self._background: Pool | None = None

    @property
    def background(self) -> "Pool":
        """A second pool for work that nobody waits for, so that it never holds the worker of a save."""
        self._background = self._background or Pool()
        return self._background

    async def run(
        self,
        job: WorkerJob[JobItem, JobResult],
        on_item: Callable[[JobItem], object] | None = None,
        patience: float | None = None,
    ) -> JobResult:
        """Runs the job in a worker and returns its result. Cancelling the caller cancels the job.

        Raises WorkerFailed, and TimeoutError once the job has run for `patience` seconds.
        """
        worker = await self._take()
        try:
            worker.send(job)
            await worker.receive()
            async with asyncio.timeout(patience):
                while not (reply := await worker.receive()).is_last:
                    if on_item:
                        on_item(cast(JobItem, reply.value))
        except asyncio.IncompleteReadError:
            self._kill(worker)
            raise WorkerFailed("its process ended without an answer") from None
        except BaseException:
            self._stop_soon(worker)
            raise
        self._release(worker)
        if reply.kind == "missing":
            raise LibraryMissing(reply.value)
        if reply.kind == "failure":
            raise WorkerFailed(reply.value)
        return cast(JobResult, reply.value)

    async def keep_one_ready(self) -> None:
        with suppress(WorkerFailed):
            self._release(await self._take())

    async def close(self) -> None:
        if self._background:
            await self._background.close()
        workers = list(self._all)
        for worker in workers:
            self._kill(worker)
        await asyncio.gather(*(worker.process.wait() for worker in workers))

    async def _take(self) -> _Worker:
        if self._stopping and not self._idle:
            await asyncio.wait(self._stopping, timeout=_SECONDS_WORTH_WAITING, return_when="FIRST_COMPLETED")
        while self._idle:
            if (worker := self._idle.pop()).process.returncode is None:
                return worker
            self._kill(worker)
        # -P keeps the current folder, which may be an untrusted workspace, off the module path.
        command = (sys.executable, "-P", *(["-S"] if sys.flags.no_site else []), "-m", __package__)
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
        pipe = asyncio.subprocess.PIPE
        try:
            process = await asyncio.create_subprocess_exec(
                *command, stdin=pipe, stdout=pipe, env=environment, creationflags=_NO_WINDOW
            )
        except OSError as error:
            raise WorkerFailed(f"its process could not start: {error}") from None
        worker = _Worker(process)
        self._all.add(worker)
        return worker

    def _release(self, worker: _Worker) -> None:
        if len(self._idle) < _KEPT_IDLE:
            self._idle.append(worker)
        else:
            self._kill(worker)

    def _stop_soon(self, worker: _Worker) -> None:
        task = asyncio.create_task(self._stop(worker))
        self._stopping.add(task)
        task.add_done_callback(self._stopping.discard)

    async def _stop(self, worker: _Worker) -> None:
        worker.send(STOP)
        try:
            async with asyncio.timeout(_SECONDS_TO_STOP):
                while not (await worker.receive()).is_last:
                    pass
        except (TimeoutError, asyncio.IncompleteReadError):
            self._kill(worker)
        else:
            self._release(worker)

    def _kill(self, worker: _Worker) -> None:
        self._all.discard(worker)
        with suppress(ProcessLookupError):
            worker.process.kill()
