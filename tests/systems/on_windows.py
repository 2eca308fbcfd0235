"""What only Windows can show. `.ci/windows` runs it; its name keeps it out of other runs."""

import json
import subprocess
import sys
import threading
from urllib.parse import quote

import pytest

from tests.cli.running import COMMAND, tpn, tpn_process
from tests.server.editor import Editor
from tests.server.texts import LATE, NET, trace
from tpnlang.cli.exit_status import INTERRUPTED, PIPE_CLOSED

STEPS = {"accept": 1, "Pack 📦": 2, "pay": 3}
LOG = "case,activity,time\n" + "".join(
    f"{case},{activity},{time}\n"
    for case in range(40)
    for activity, time in {**STEPS, "ship": 4 + case}.items()
)


@pytest.fixture
def folder(tmp_path):
    assert sys.platform == "win32"
    (home := tmp_path / "Zoë's files").mkdir()
    (home / "Net.tpn").write_text(NET, encoding="utf-8")
    (home / "m.tpn").write_text('import "net.tpn"\n' + trace(), encoding="utf-8")
    (home / "a.csv").write_text(LOG, encoding="utf-8")
    return home


@pytest.fixture(scope="module")
def editor():
    with Editor(initializationOptions={"status": True}) as editor:
        yield editor


def python(code, **options):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60, **options)


def test_the_server_checks_a_trace_under_vs_codes_spelling_of_its_name(editor, folder):
    file = folder / "late.tpn"
    uri = "file:///" + quote(file.as_posix()[0].lower() + file.as_posix()[1:])
    (late,) = editor.open(file, LATE.replace("\n", "\r\n"), uri).shows("late-event")
    assert late["relatedInformation"][0]["location"]["uri"] == uri


def test_the_server_checks_a_log_with_no_further_message(editor, folder):
    buffer = editor.open(folder / "log.tpn", 'import "Net.tpn"\nlog "a.csv" of Order\n')
    status = editor.wait_for("tpn/status", 0, lambda s: s["uri"] == buffer.uri and s["state"] != "checking")
    assert status["summary"] == "8 of 40 cases conform"


def test_no_use_of_standard_input_waits_for_the_thread_that_reads_messages():
    """As a DLL's start-up code does, through the descriptor and through the handle."""
    code = """
import ctypes, os, threading, time
from tpnlang.server.protocol.stdio import claim_standard_streams
source, sink = claim_standard_streams()
threading.Thread(target=source.read, daemon=True).start()
time.sleep(0.2)
kernel = ctypes.windll.kernel32
os.fstat(0), os.lseek(0, 0, 1), os.read(0, 1)
os._exit(kernel.GetFileType(kernel.GetStdHandle(-10)))
"""
    with subprocess.Popen([sys.executable, "-c", code], stdin=-1, stdout=-1, stderr=-1) as process:
        assert process.wait(30) == 2  # A device, not a pipe.


def test_rename_follows_an_import_in_other_capitals(editor, folder):
    buffer = editor.open(folder / "Net.tpn", NET)
    changes = buffer.ask("rename", "net Or|der", newName="Sale")["changes"]
    assert sorted(uri.rpartition("/")[2] for uri in changes) == ["Net.tpn", "m.tpn"]


def test_two_jobs_give_what_one_does(folder):
    call = ("check", "m.tpn", "--log", "a.csv", "--format", "json", "--metric", "mixed")
    one, two = tpn(*call, cwd=folder), tpn_process(*call, "--jobs", 2, cwd=folder)
    assert two.returncode == 1 and json.loads(two.stdout) == json.loads(one.stdout)


def test_fix_keeps_crlf(folder):
    (file := folder / "late.tpn").write_bytes(LATE.replace("\n", "\r\n").encode())
    tpn("fix", file)
    assert file.read_bytes() == LATE.replace("@ 13", "@ 11").replace("\n", "\r\n").encode()


@pytest.mark.parametrize(
    "outputs", ["-o A.CSV", "--repaired A.csv", "-o a.csv. --format csv", "-o new.csv --repaired NEW.csv"]
)
def test_no_output_replaces_an_input_or_another_output(folder, outputs):
    done = tpn("check", "m.tpn", "--log", "a.csv", *outputs.split(), cwd=folder)
    assert (done.returncode, "would overwrite" in done.stderr) == (2, True)
    assert (folder / "a.csv").read_text("utf-8") == LOG


def test_an_output_that_is_open_elsewhere_is_waited_for_or_left_whole(folder):
    (file := folder / "out.json").write_text("old")
    with file.open() as held:
        assert "another program has it open" in tpn("compile", "m.tpn", "-o", file, cwd=folder).stderr
        assert held.read() == "old"
        threading.Timer(0.2, held.close).start()
        assert tpn("compile", "m.tpn", "-o", file, cwd=folder).returncode == 0


def test_a_pattern_and_a_legacy_code_page(folder):
    done = tpn_process("check", "*.tpn", cwd=folder, PYTHONIOENCODING="cp1252")
    assert (done.returncode, "`ship` is 2 h late" in done.stdout) == (1, True)


def test_a_closed_pipe_ends_the_command_quietly(folder):
    with subprocess.Popen(
        [*COMMAND, "check", "m.tpn"], cwd=folder, stdin=-1, stdout=-1, stderr=-1
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", PIPE_CLOSED)


def test_a_console_is_told_to_obey_colour_codes_and_nul_gets_none():
    code = """
import ctypes, msvcrt
from tpnlang.render.terminal.style import Style
kernel, mode = ctypes.windll.kernel32, ctypes.c_ulong()
kernel.AllocConsole()
console = open("CONOUT$", "w")
colour = Style.for_stream(console).colour
kernel.GetConsoleMode(msvcrt.get_osfhandle(console.fileno()), ctypes.byref(mode))
print(colour, mode.value & 4, Style.for_stream(open("NUL", "w")).colour)
"""
    done = python(code, input=b"", creationflags=subprocess.CREATE_NO_WINDOW)
    assert done.stdout.split() == [b"True", b"4", b"False"], done.stderr


def test_ctrl_c_ends_native_code():
    code = """
import ctypes, threading
from tpnlang.cli.exit_status import prompt_interrupts
with prompt_interrupts():
    threading.Timer(0.2, getattr(ctypes.CDLL("ucrtbase"), "raise"), [2]).start()
    ctypes.windll.kernel32.Sleep(90_000)
"""
    assert python(code, input=b"").returncode == INTERRUPTED
