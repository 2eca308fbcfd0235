"""Every way in which a command can be cut short."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from itertools import takewhile

import pytest

from tests.cli.running import COMMAND, environment
from tests.diagnostics.nets import CHAIN
from tpnlang import check
from tpnlang.cli.main import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals and forked workers")

# Stands in for a long alignment, and tells which process is busy with it.
STALLING = """
import os, sys, time
import tpnlang.check, tpnlang.cli.main
def stall(*_):
    os.write(2, b"%d\\n" % os.getpid())
    time.sleep(60)
tpnlang.check.align_trace = stall
sys.exit(tpnlang.cli.main.main())
"""


def start(*command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(
        list(map(str, command)),
        env=environment(),
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **pipes,
    )


@pytest.fixture
def many(tmp_path):
    file = tmp_path / "many.tpn"
    file.write_text(CHAIN + "".join(f"partial trace t{n} of Chain {{ first @ 5 }}\n" for n in range(600)))
    return file


def stalled(file, jobs):
    """The command, and the ids of its busy processes. Its pipes close only when all of them have ended."""
    process = start(sys.executable, "-c", STALLING, "check", file, "--jobs", jobs)
    return process, [int(process.stderr.readline()) for _ in range(jobs)]


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_the_command_and_its_workers(many, jobs):
    process, _ = stalled(many, jobs)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=20) == ("", "tpn: interrupted\n")
    assert process.returncode == 130


def test_ctrl_c_does_not_wait_for_native_code(many):
    busy = STALLING.replace("time.sleep(60)", "__import__('hashlib').pbkdf2_hmac('sha256', b'', b'', 2**28)")
    process = start(sys.executable, "-c", busy, "check", many)
    process.stderr.readline()
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=10), process.returncode) == (("", "tpn: interrupted\n"), 130)


FORKING = """
import hashlib, os, sys
import tpnlang.check, tpnlang.cli.main
os.register_at_fork(before=lambda: os.write(2, b"threads: %d\\n" % len(sys._current_frames())))
def stall(*_):
    os.write(2, b"stalled\\n")
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2**28)
tpnlang.check.with_net_warnings = stall
sys.exit(tpnlang.cli.main.main())
"""


def test_workers_are_forked_with_no_thread_and_ctrl_c_is_prompt_afterwards(many):
    process = start(sys.executable, "-c", FORKING, "check", many, "--jobs", 2)
    counts = set(takewhile(lambda line: line != "stalled\n", process.stderr))
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=10), process.returncode) == (("", "tpn: interrupted\n"), 130)
    assert counts <= {"threads: 1\n"}


def test_workers_do_not_outlive_a_killed_command(many):
    process, _ = stalled(many, 2)
    process.kill()
    assert process.communicate(timeout=20) == ("", "")


def test_dead_worker_is_an_error(many):
    process, workers = stalled(many, 2)
    os.kill(workers[0], signal.SIGKILL)
    _, errors = process.communicate(timeout=20)
    assert process.returncode == 2 and errors.startswith("error[worker-died]") and "Traceback" not in errors


@pytest.mark.parametrize("form", ["text", "json"])
def test_closed_pipe_ends_quietly(many, form):
    with start(*COMMAND, "check", many, "--format", form) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 141)


def test_full_disk_is_an_error(order):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([*COMMAND, "check", order], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "tpn: [Errno 28] No space left on device\n")


@pytest.mark.parametrize(
    ("error", "code"),
    [
        (MemoryError(), "out-of-memory"),
        (BrokenProcessPool(), "worker-died"),
        (ModuleNotFoundError(name="numpy"), "missing-library"),
        (KeyError("x"), "internal-error"),
    ],
)
def test_unexpected_failure_is_a_diagnostic_that_names_the_file(order, monkeypatch, capfd, error, code):
    def fail(*_):
        os.write(1, b"a native solver's chatter\n")
        raise error

    monkeypatch.setattr(check, "align_trace", fail)
    monkeypatch.delenv("TPN_DEBUG", raising=False)
    assert main(["check", str(order), "--format", "json"]) == 2
    (found,) = json.loads(capfd.readouterr().out)["diagnostics"]
    assert (found["code"], found["file"]) == (code, str(order))
    assert main(["fix", str(order)]) == 2
    assert f"error[{code}]" in capfd.readouterr().err


@pytest.mark.parametrize("size", [(24, 80), (0, 0)])
def test_terminal_gets_a_progress_bar_and_colour(tmp_path, size):
    import pty
    import termios

    (tmp_path / "chain.tpn").write_text(CHAIN)
    (tmp_path / "log.csv").write_text("case,activity,time\n1,first,2026-03-02T08:00Z\n")
    reading, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, size)
    command = [*COMMAND, "check", "chain.tpn", "--log", "log.csv"]
    subprocess.run(command, stdout=terminal, stderr=terminal, cwd=tmp_path, env=environment(TERM="xterm"))
    os.close(terminal)
    shown = ""
    with suppress(OSError):  # How a terminal says that it has no more.
        while chunk := os.read(reading, 4096):
            shown += chunk.decode(errors="replace")
    os.close(reading)
    assert shown.startswith("reading the log") and "aligning" in shown and "\x1b[1m" in shown
