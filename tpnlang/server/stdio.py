"""A standard output that nothing else can write to."""

import os
import sys
from typing import BinaryIO


def claim_standard_output() -> BinaryIO:
    """From now on every print, a native library's too, goes to standard error."""
    sys.stdout.flush()
    private = os.dup(1)
    os.dup2(2, 1)
    return os.fdopen(private, "wb")
