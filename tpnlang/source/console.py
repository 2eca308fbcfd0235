"""Where the Windows console differs from a terminal."""

import errno
import sys
from typing import TextIO

_VIRTUAL_TERMINAL_PROCESSING = 4


def enable_colour(terminal: TextIO) -> bool:
    """Turns on colour codes, and tells whether they now work.

    Windows prints them raw until asked, and calls NUL a terminal.
    """
    if sys.platform != "win32":
        return True
    import ctypes
    import msvcrt

    kernel, mode = ctypes.windll.kernel32, ctypes.c_ulong()
    handle = ctypes.c_void_p(msvcrt.get_osfhandle(terminal.fileno()))
    return bool(
        kernel.GetConsoleMode(handle, ctypes.byref(mode))
        and kernel.SetConsoleMode(handle, mode.value | _VIRTUAL_TERMINAL_PROCESSING)
    )


def is_closed_pipe(error: OSError) -> bool:
    """Whether the error comes from writing to a closed pipe, which Windows reports as an invalid argument."""
    return isinstance(error, BrokenPipeError) or (
        sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    )
