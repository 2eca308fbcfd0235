"""New times look like the old ones, and are exact."""

from fractions import Fraction

import pytest

from tpnlang.diagnostics.time_spelling import amount_like, stamp_like
from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.trace import Stamp
from tpnlang.syntax.literals import read_stamp

HOURS = Net("N", (), unit=Fraction(3600))


@pytest.mark.parametrize(
    ("sample", "hours", "expected"),
    [
        ("13", "11", "11"),
        ("1.25", "1.5", "1.5"),
        ("2.50", "3", "3.00"),
        ("13", "1/6", "10min"),
        ("90min", "2", "120min"),
        ("90 min", "0.001", "0.06 min"),
        ("2h", "1.5", "1.5h"),
        ("2h", "4/3", "80min"),
        ("1h30min", "2.25", "2h15min"),
        ("1d 2h", "48", "2d"),
        ("1d 2h", "0", "0h"),
        ("1/7", "1/2", "0.5"),
        ("1", "1/7", "1/7"),
        ("5min", "-1", "-60min"),
    ],
)
def test_amount(sample, hours, expected):
    assert amount_like(sample, HOURS, Fraction(hours)) == expected


@pytest.mark.parametrize(
    ("sample", "seconds", "expected"),
    [
        ("2026-03-02", 86400, "2026-03-03"),
        ("2026-03-02", 3600, "2026-03-02T01:00"),
        ("2026-03-02T08:00Z", -9 * 3600, "2026-03-01T23:00Z"),
        ("2026-03-02T08:00+00:00", 30, "2026-03-02T08:00:30+00:00"),
        ("2026-03-02 08:00:00 -0530", 60, "2026-03-02 08:01:00 -0530"),
        ("2026-03-02T08:00:00.000+01:00", 1, "2026-03-02T08:00:01.000+01:00"),
        ("2026-03-02T08:00:00,5", Fraction(1, 1000), "2026-03-02T08:00:00,501"),
        ("2026-03-02T08:00Z", Fraction(18, 5), "2026-03-02T08:00:03.6Z"),
        ("2026-03-02T08Z", 3600, "2026-03-02T09Z"),
        ("2026-03-02T08.5Z", 60, "2026-03-02T08:31Z"),
        ("20260302T0800+01", 60, "20260302T0801+01"),
    ],
)
@pytest.mark.parametrize("clock", ["elapsed", "wall"])
def test_stamp(sample, seconds, expected, clock):
    net = Net("N", (), clock=clock, unit=Fraction(3600))
    reading, offset = read_stamp(sample)
    time = scale_of(net).time(Stamp.of_reading(reading + seconds, offset))
    assert stamp_like(sample, net, time, offset) == expected
