"""pm4py, in a process of its own: it is a peer, and no dependency."""

import json
import os
import subprocess
import sys

import pytest

_ABSENT = 77
_FRAME = """
import importlib.util, json, sys
if importlib.util.find_spec("pm4py") is None:
    sys.exit({absent})
import pm4py
{describe}
print(json.dumps([describe(file) for file in sys.argv[1:]]))
"""


def as_pm4py_sees(files, describe):
    """`describe` is the source of a function of that name, from a file to something that JSON can hold."""
    script = _FRAME.format(absent=_ABSENT, describe=describe)
    python = os.environ.get("TPN_PEER_PYTHON", sys.executable)
    done = subprocess.run([python, "-c", script, *files], capture_output=True, text=True)
    if done.returncode == _ABSENT:
        pytest.skip("pm4py is not installed; TPN_PEER_PYTHON may name a Python that has it")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1])
