"""Runs `tpn` as a process."""

import json
import os
import subprocess
import sys

COMMAND = (sys.executable, "-m", "tpnlang")


def environment(**variables):
    plain = {name: value for name, value in os.environ.items() if name not in ("NO_COLOR", "FORCE_COLOR")}
    return {**plain, "PYTHONIOENCODING": "utf-8", **variables}


def tpn(*arguments, cwd=None, **variables):
    """The finished process, with its output as text. No call may end in a traceback."""
    command = [*COMMAND, *map(str, arguments)]
    env = environment(**variables)
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", cwd=cwd, env=env)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def tpn_json(*arguments, cwd=None):
    """The exit status and the report of `tpn check --format json`."""
    done = tpn("check", *arguments, "--format", "json", cwd=cwd)
    return done.returncode, json.loads(done.stdout)
