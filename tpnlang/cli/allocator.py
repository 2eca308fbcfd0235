"""Sets memory management up for a log. Otherwise a tenth of a check can go into page faults.

The settings hold for the whole process, so only the command makes them. They change no result.
"""

import ctypes
import gc
import sys
from contextlib import suppress

import numpy as np

from tpnlang.source.limits import MEGABYTE

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
"""The numbers of these settings in `malloc.h`."""
_BLOCK_BYTES = 30 * MEGABYTE
_BLOCKS = 4
_ALLOCATIONS_BETWEEN_COLLECTIONS = 1_000_000


def tune_allocator() -> None:
    # A collection visits every name of a case and every state of a search, and frees hardly any.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # What one thread or array has freed is kept for the next, and not handed back to the system.
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, _BLOCK_BYTES + MEGABYTE)
        mallopt(_M_TRIM_THRESHOLD, 2 * _BLOCKS * _BLOCK_BYTES)
        # numpy asks for huge pages under large arrays, and the small ones that take their place get them too.
        with suppress(MemoryError):
            _ = [np.empty(_BLOCK_BYTES, np.uint8) for _ in range(_BLOCKS)]
