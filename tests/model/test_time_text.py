from fractions import Fraction

import pytest

from tpnlang.model.net import Net
from tpnlang.model.time_scale import scale_of
from tpnlang.model.time_text import format_decimal, format_duration, format_literal, format_stamp, rounded
from tpnlang.model.trace import Stamp

HOURS = Net("N", (), unit=Fraction(3600))


@pytest.mark.parametrize(
    ("value", "text"), [("0", "0"), ("-1/8", "-0.125"), ("120", "120"), ("2/3", "0.666666667")]
)
def test_decimals(value, text):
    assert format_decimal(Fraction(value)) == text


@pytest.mark.parametrize(
    ("hours", "text"), [("0", "0 s"), ("-9/4", "-2 h 15 min"), ("49", "2 d 1 h"), ("1/7200", "500 ms")]
)
def test_durations(hours, text):
    assert format_duration(HOURS, Fraction(hours)) == text


def test_a_literal_takes_a_suffix_where_only_that_is_exact():
    assert [format_literal(HOURS, Fraction(n, 6)) for n in (3, 2)] == ["0.5", "20min"]


@pytest.mark.parametrize(("clock", "hours"), [("elapsed", 10), ("wall", 12)])
def test_stamps_keep_their_zone_on_either_clock(clock, hours):
    net = Net("N", (), clock=clock, unit=Fraction(3600))
    assert scale_of(net).time(Stamp.of_reading(Fraction(12 * 3600), 7200)) == hours
    assert format_stamp(net, hours + Fraction(1, 7200), 7200) == "1970-01-01T12:00:00.5+02:00"


def test_a_correction_may_pass_the_year_9999():
    assert format_stamp(Net("N", ()), Fraction(253402300800), 0) == "10000-01-01T00:00:00Z"


@pytest.mark.parametrize(
    ("seconds", "text"), [(5848, "1 h 37 min"), (92880, "1 d 2 h"), (86399, "1 d"), (3599, "59 min 59 s")]
)
def test_coarse_rounding_leaves_two_parts(seconds, text):
    net = Net("N", (), (), unit=Fraction(1))
    assert format_duration(net, rounded(net, Fraction(seconds), coarse=True)) == text
