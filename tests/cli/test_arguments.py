"""What all commands share: reading the call, and naming the output."""

import gzip

import pytest

from tests.cli.running import tpn


def test_paths_and_flags_may_alternate(order):
    other = order.with_name("-other.tpn")
    other.write_text(order.read_text())
    assert "0 of 2 traces conform, stamp cost" in tpn("check", order, "--metric", "stamp", other).stdout
    assert tpn("check", "--metric", "stamp", "--", other.name, cwd=other.parent).returncode == 1


@pytest.mark.parametrize(
    ("command", "flag", "complaint"),
    [
        ("check", "--metrc", "'--metrc'; did you mean --metric?"),
        ("simulate", "--noise", "unrecognized argument: '--noise'"),
        ("simulate", "--noise-size", "`--stamp-noise` or `--delay-noise`"),
    ],
)
def test_a_flag_that_would_do_nothing_is_refused(order, command, flag, complaint):
    done = tpn(command, order, flag, "0.3")
    assert (done.returncode, done.stdout) == (2, "") and complaint in done.stderr


@pytest.mark.parametrize("command", ["check", "compile", "fix", "fmt", "simulate"])
def test_a_log_is_not_taken_for_a_model(tmp_path, command):
    (tmp_path / "cases.csv").write_text("case,activity\n1,a\n")
    done = tpn(command, tmp_path / "cases.csv")
    assert done.returncode == 2 and done.stderr.count("error[") == 1 and "is an event log" in done.stderr


@pytest.mark.parametrize(
    ("command", "name", "choice"),
    [
        ("check", "out.xlsx", ("--format", "csv")),
        ("compile", "out.png", ("--to", "svg")),
        ("simulate", "out.json", ("--to", "xes")),
    ],
)
def test_a_name_that_promises_another_format_needs_the_flag(order, command, name, choice):
    output = order.with_name(name)
    done = tpn(command, order, "-o", output)
    assert done.returncode == 2 and choice[0] in done.stderr and not output.exists()
    assert tpn(command, order, "-o", output, *choice).returncode < 2 and output.exists()


@pytest.mark.parametrize(
    ("command", "name"), [("check", "out.json"), ("compile", "out.pnml"), ("simulate", "out.tpn")]
)
def test_gz_packs_any_output(order, command, name):
    plain, packed = order.with_name(name), order.with_name(f"{name}.gz")
    for output in (plain, packed):
        tpn(command, order, "-o", output)
    assert gzip.decompress(packed.read_bytes()) == plain.read_bytes()
