"""`tpn fix`."""

import gzip

import pytest

from tests.cli.running import tpn
from tests.diagnostics.nets import CALL, CHAIN
from tpnlang.cli.commands import fix
from tpnlang.report.options import CheckOptions
from tpnlang.source.diagnostic import InputError

SLOW = "trace t of Chain {\n  first @ 5  # café\n  second @ 2\n  third @ 3\n}"


def test_rewrites_only_what_deviates(order):
    before = order.read_text()
    done = tpn("fix", order)
    assert (done.returncode, done.stdout) == (0, "") and "rewrote 1 trace" in done.stderr
    assert order.read_text() == before.replace("@ 1.25", "@ 1.5")
    written = order.stat().st_mtime_ns
    assert "nothing to fix" in tpn("fix", order).stderr and order.stat().st_mtime_ns == written


def test_diff_only_shows(order):
    before = order.read_bytes()
    done = tpn("fix", "--diff", "order.tpn", cwd=order.parent)
    assert (done.returncode, order.read_bytes()) == (1, before)
    assert [line for line in done.stdout.splitlines() if line[0] in "+-"] == [
        "--- order.tpn",
        "+++ order.tpn",
        '-  "Pack goods" @ 1.25       # early by 15 minutes',
        '+  "Pack goods" @ 1.5       # early by 15 minutes',
    ]


@pytest.mark.parametrize(("metric", "times"), [("stamp", "1 2 3"), ("delay", "1 2 4")])
def test_metric_decides_the_new_times(tmp_path, metric, times):
    file = tmp_path / "m.tpn"
    file.write_text(CHAIN + "trace t of Chain {\n first @ 1\n second @ 0\n third @ 3\n}")
    tpn("fix", file, "--metric", metric)
    assert [line.split()[-1] for line in file.read_text().splitlines() if "@" in line] == times.split()


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_keeps_encoding_and_line_ends(tmp_path, encoding, newline):
    file = tmp_path / "m.tpn"
    file.write_bytes((CHAIN + SLOW).replace("\n", newline).encode(encoding))
    assert tpn("fix", file).returncode == 0
    assert file.read_bytes() == (CHAIN + SLOW.replace("@ 5", "@ 1")).replace("\n", newline).encode(encoding)


@pytest.mark.parametrize(("command", "result"), [("fix", b"first @ 1 "), ("fmt", b"third @ 3\n}\n")])
def test_packed_file_stays_packed(tmp_path, command, result):
    file = tmp_path / "m.tpn.gz"
    file.write_bytes(gzip.compress((CHAIN + SLOW).encode()))
    tpn(command, file)
    assert result in gzip.decompress(file.read_bytes())


def test_file_with_an_error_is_left_alone(order):
    order.write_text(broken := order.read_text() + "trace broken of Order { accept 1 }")
    done = tpn("fix", order)
    assert (done.returncode, order.read_text()) == (2, broken) and "syntax-error" in done.stderr


def test_widen_changes_the_imported_net_and_not_the_traces(tmp_path):
    net, traces = tmp_path / "call.tpn", tmp_path / "traces.tpn"
    net.write_text(CALL)
    text = "".join(f"trace t{at} of Call {{\n send @ 0\n reply @ {at}\n}}\n" for at in (0, 8, 40))
    traces.write_text(text := 'import "call.tpn"\n' + text)
    assert "widened 2 intervals" in tpn("fix", "--widen", traces).stderr
    assert net.read_text() == CALL.replace("[1, 30]", "[0, 40]").replace("[5, 5]", "[5, 40]")
    assert (traces.read_text(), tpn("check", traces).returncode) == (text, 0)


def test_rewrite_that_would_not_conform_is_dropped(order, monkeypatch):
    monkeypatch.setattr(fix, "rewrite_trace", lambda *_: [])
    attempt = fix.FileRepair(str(order), CheckOptions())
    assert [error.code.name for error in attempt.run(widen=False)] == ["unfixable-trace"]
    assert not attempt.changed


def test_file_that_changed_meanwhile_is_not_overwritten(order):
    attempt = fix.FileRepair(str(order), CheckOptions())
    attempt.run(widen=False)
    order.write_text("# newer")
    with pytest.raises(InputError, match="changed meanwhile"):
        attempt.save()
    assert order.read_text() == "# newer"
