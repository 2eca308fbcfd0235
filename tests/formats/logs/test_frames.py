from datetime import date, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from tests.formats.logs.support import cases, where
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.tabular.frame_reader import read_frame
from tpnlang.source.diagnostic import InputError

ROME = ZoneInfo("Europe/Rome")
WINTER, SUMMER = datetime(2026, 1, 1, 8, 0, 0, 250), datetime(2026, 7, 1, 8)


@pytest.fixture(params=["pandas", "polars"])
def frame(request):
    library = pytest.importorskip(request.param)

    def make(times, case=("NA",) * 3):
        return library.DataFrame(
            {"case:concept:name": list(case), "concept:name": list("abc"), "time:timestamp": times}
        )

    return make


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([WINTER, None, SUMMER], [WINTER.isoformat(), None, SUMMER.isoformat()]),
        (
            [WINTER.replace(tzinfo=ROME), None, SUMMER.replace(tzinfo=ROME)],
            ["2026-01-01T08:00:00.000250+01:00", None, "2026-07-01T08:00:00+02:00"],
        ),
        ([date(2026, 1, 1), None, date(2026, 1, 2)], ["2026-01-01T00:00:00", None, "2026-01-02T00:00:00"]),
        (["13.1.2026", None, "1.2.2026"], ["2026-01-13T00:00:00", None, "2026-02-01T00:00:00"]),
        ([0.1, float("nan"), 2.0], [Fraction("0.1"), None, 2]),
    ],
)
def test_time_columns(frame, values, expected):
    assert cases(read_frame(frame(values), LogOptions()).log) == {
        "NA": list(zip("abc", expected, strict=True))
    }


def test_a_bad_row_is_named_by_its_number(frame):
    holed = frame([1, 2, 3], case=[7, None, 7])
    with pytest.raises(InputError) as caught:
        read_frame(holed, LogOptions())
    assert where(caught.value.diagnostic) == ("bad-row", 2)
    assert cases(read_frame(holed, LogOptions(bad_rows="skip")).log) == {"7": [("a", 1), ("c", 3)]}


def test_what_is_no_frame():
    with pytest.raises(TypeError, match="pandas or polars"):
        read_frame([1, 2], LogOptions())


def test_an_index_holds_columns_too_and_a_date_joins_its_time():
    pandas = pytest.importorskip("pandas")
    columns = {"case": [7], "activity": [b"a"], "date": pandas.to_datetime(["2026-03-02"]), "time": ["08:30"]}
    frame = pandas.DataFrame(columns).set_index(["case", "date"])
    assert cases(read_frame(frame, LogOptions()).log) == {"7": [("a", "2026-03-02T08:30:00")]}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_narrow_float_is_the_number_that_it_shows(library):
    columns = {"case": [1, 1], "activity": ["a", "b"], "time": np.array([0.1, np.nan], np.float32)}
    log = read_frame(pytest.importorskip(library).DataFrame(columns), LogOptions()).log
    assert cases(log) == {"1": [("a", Fraction(1, 10)), ("b", None)]}


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_booleans_are_spelt_as_in_files(library):
    columns = {"case": [1, 2, 3], "activity": list("aaa"), "time": [1, 2, 3], "vip": [True, None, False]}
    vip = read_frame(pytest.importorskip(library).DataFrame(columns), LogOptions(), ["vip"]).log.attributes[
        "vip"
    ]
    assert [vip.values[code] for code in vip.codes] == ["true", "", "false"]
