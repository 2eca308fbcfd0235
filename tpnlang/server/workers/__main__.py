"""A worker: runs the jobs on its standard input one by one, and ends when that closes."""

import gc
import os
import pickle
import signal
import traceback
from queue import SimpleQueue
from threading import Event, Thread
from typing import BinaryIO

from tpnlang.model.alignment import Cancelled
from tpnlang.server.protocol.stdio import claim_standard_streams
from tpnlang.server.workers.messages import LENGTH_BYTES, STOP, Reply, WorkerJob, framed, pickled

_QueuedJob = tuple[bytes, Event]
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    source, output = claim_standard_streams()
    orders: SimpleQueue[_QueuedJob] = SimpleQueue()
    Thread(target=_listen, args=(source, orders), daemon=True).start()
    while True:
        _work(*orders.get(), output)


def _listen(source: BinaryIO, orders: SimpleQueue[_QueuedJob]) -> None:
    stop = Event()
    try:
        while length := int.from_bytes(source.read(LENGTH_BYTES)):
            # Unpickling imports, which may fail or take long: that is part of the job.
            if (job := source.read(length)) == pickled(STOP):
                stop.set()
            else:
                stop = Event()
                orders.put((job, stop))
    finally:
        # The server is gone, and with it any use for the work in hand.
        os._exit(0)


def _work(order: bytes, stop: Event, output: BinaryIO) -> None:
    def send(reply: Reply) -> None:
        output.write(framed(reply))
        output.flush()

    try:
        try:
            job: WorkerJob[object, object] = pickle.loads(order)
        finally:
            send(Reply("started"))
        send(Reply("result", job(lambda item: send(Reply("item", item)), stop.is_set)))
    except Cancelled:
        send(Reply("failure", "it was cancelled"))
    except BrokenPipeError:
        os._exit(0)
    except ModuleNotFoundError as error:
        send(Reply("missing", error.name))
    except Exception as error:
        traceback.print_exc()
        send(Reply("failure", f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    main()
