"""Caveats that need the net, or another log, to be seen."""

import pytest

from tests.formats.logs.support import HEADER
from tests.formats.logs.test_commands import FIRST, NET, SECOND
from tpnlang.cli.main import main


def checked(tmp_path, capsys, net, *logs):
    (tmp_path / "m.tpn").write_text(net)
    call = ["check", str(tmp_path / "m.tpn")]
    for number, log in enumerate(logs):
        (tmp_path / f"{number}.csv").write_text(log)
        call += ["--log", str(tmp_path / f"{number}.csv")]
    main(call)
    return [line for line in capsys.readouterr().out.splitlines() if line.startswith("Caveat")]


@pytest.mark.parametrize(
    ("bound", "clock", "told"), [(4, "", 1), (4, " 00:00", 1), (48, "", 0), (4, " 09:00", 0)]
)
def test_dates_alone_against_a_limit_of_hours(tmp_path, capsys, bound, clock, told):
    log = f"{HEADER}1,a,2026-03-02{clock}\n1,b,2026-03-03{clock}\n"
    lines = checked(tmp_path, capsys, NET.replace("4]", f"{bound}]"), log)
    assert lines == (
        ["Caveat: 2 stamps with no time of day, against limits finer than a day"] if told else []
    )


def test_a_case_in_two_logs(tmp_path, capsys):
    lines = checked(tmp_path, capsys, NET, FIRST, SECOND, FIRST.replace("1,a", "2,a"))
    assert sum("1 case that may go on in another log" in line for line in lines) == 2
