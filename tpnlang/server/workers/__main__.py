"""A worker: runs the jobs on its standard input one by one, and ends when that closes."""

import gc
import os
import pickle
import signal
import sys
import traceback
from queue import SimpleQueue
from threading import Event, Thread
from typing import BinaryIO

from tpnlang.model.alignment import Cancelled
from tpnlang.server.stdio import claim_standard_output
from tpnlang.server.workers.messages import LENGTH_BYTES, STOP, Job, Reply, framed

_Order = tuple[Job[object, object], Event]
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    output = claim_standard_output()
    orders: SimpleQueue[_Order] = SimpleQueue()
    Thread(target=_listen, args=(sys.stdin.buffer, orders), daemon=True).start()
    while True:
        _work(*orders.get(), output)


def _listen(source: BinaryIO, orders: SimpleQueue[_Order]) -> None:
    stop = Event()
    try:
        while length := int.from_bytes(source.read(LENGTH_BYTES)):
            job = pickle.loads(source.read(length))
            if job is STOP:
                stop.set()
            else:
                stop = Event()
                orders.put((job, stop))
    finally:
        # The server is gone, and with it any use for the work in hand.
        os._exit(0)


def _work(job: Job[object, object], stop: Event, output: BinaryIO) -> None:
    def send(reply: Reply) -> None:
        output.write(framed(reply))
        output.flush()

    try:
        send(Reply("started"))
        send(Reply("result", job(lambda item: send(Reply("item", item)), stop.is_set)))
    except Cancelled:
        send(Reply("failure", "it was cancelled"))
    except BrokenPipeError:
        os._exit(0)
    except Exception as error:
        traceback.print_exc()
        send(Reply("failure", f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    main()
