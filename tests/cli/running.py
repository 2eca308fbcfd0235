"""Runs `tpn`: in this process, or where that matters as a process of its own."""

import gc
import io
import json
import os
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from unittest.mock import patch

from tpnlang.cli.main import main

COMMAND = (sys.executable, "-m", "tpnlang")


def environment(**variables):
    plain = {name: value for name, value in os.environ.items() if name not in ("NO_COLOR", "FORCE_COLOR")}
    return {**plain, "PYTHONIOENCODING": "utf-8", **variables}


def tpn(*arguments, cwd=None, **variables):
    """The exit status and the output as text. An unexpected exception fails the test."""
    words, threshold = list(map(str, arguments)), gc.get_threshold()
    streams = [io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2)]
    with (
        chdir(cwd or "."),
        patch.dict(os.environ, environment(TPN_DEBUG="1", **variables), clear=True),
        redirect_stdout(streams[0]),
        redirect_stderr(streams[1]),
    ):
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        finally:
            gc.set_threshold(*threshold)
    texts = (stream.buffer.getvalue().decode(errors="replace") for stream in streams)
    return subprocess.CompletedProcess(words, status, *texts)


def tpn_process(*arguments, cwd=None, **variables):
    """Like `tpn`, for tests of start-up, workers and the terminal's encoding."""
    command = [*COMMAND, *map(str, arguments)]
    env = environment(**variables)
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", cwd=cwd, env=env)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def tpn_json(*arguments, cwd=None):
    """The exit status and the report of `tpn check --format json`."""
    done = tpn("check", *arguments, "--format", "json", cwd=cwd)
    return done.returncode, json.loads(done.stdout)
