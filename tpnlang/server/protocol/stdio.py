"""A standard input and output that nothing else in the process can touch."""

import os
import sys
from typing import BinaryIO


def claim_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Takes the streams, so that all else, even native code, reads nothing and prints to standard error.

    On Windows, whatever touches a pipe waits for the thread that is reading it, and a DLL touches standard
    input as it loads. So with the pipe left in place, any late import could hang until the next message.
    """
    sys.stdout.flush()
    source, sink = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    return os.fdopen(source, "rb"), os.fdopen(sink, "wb")
