import csv
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.logs.support import HEADER, cases, load
from tpnlang.formats.logs.formula_guard import escape_cell, unescape_cell
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.read import read_log
from tpnlang.formats.logs.write import log_bytes, write_log
from tpnlang.model.log import NO_OFFSET, EventLog
from tpnlang.source.diagnostic import InputError

names = st.text("aé=+-@'\",;|<&> \t\n1", min_size=1, max_size=5).map(str.strip).filter(bool)


@st.composite
def logs(draw):
    calendar, resolution = draw(st.sampled_from([(True, 10**6), (True, 10**9), (False, 1), (False, 1000)]))
    case_names, activities = (draw(st.lists(names, min_size=1, max_size=4, unique=True)) for _ in range(2))
    sizes = [draw(st.integers(0, 3)) for _ in case_names]

    def column(values, dtype):
        return np.array([draw(values) for _ in range(sum(sizes))], dtype)

    timed = column(st.booleans(), bool)
    offset = column(
        st.sampled_from([NO_OFFSET, 0, 3600, -12600, 2996] if calendar else [NO_OFFSET]), np.int32
    )
    return EventLog(
        "log",
        case_names,
        activities,
        np.cumsum([0, *sizes]),
        column(st.integers(0, len(activities) - 1), np.int32),
        column(
            st.integers(-(10**17), 10**17) if resolution == 10**9 else st.integers(-(10**15), 10**15),
            np.int64,
        )
        * timed,
        timed,
        offset,
        np.zeros(len(timed), np.int64),
        calendar,
        resolution,
    )


def exact_times(log):
    return [time * (10**9 // log.resolution) for time in log.time.tolist()]


@settings(derandomize=True, deadline=None, max_examples=200)
@given(logs(), st.sampled_from(["xes", "csv"]))
def test_what_is_written_reads_back_the_same(log, kind):
    back = load(log_bytes(log, kind), order="recorded").log
    assert list(cases(back).items()) == list(cases(log).items())
    assert exact_times(back) == exact_times(log)


@pytest.mark.parametrize("name", ["a.xes", "a.CSV", "a.xes.gz", "a.csv.gz"])
def test_the_extension_picks_the_format(tmp_path, name):
    log = load(HEADER + "NA,a,2026-01-01T10:00+01:00\n").log
    write_log(log, str(tmp_path / name))
    back = read_log(str(tmp_path / name), LogOptions())
    assert (cases(back.log), dict(back.choices)["format"]) == (cases(log), name[2:5].upper())
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.endswith(".gz")


def test_another_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.xes, \.csv"):
        write_log(load(HEADER + "1,a,1\n").log, str(tmp_path / "a.xlsx"))


def test_names_stay_text_in_xml():
    data = log_bytes(load(HEADER + '1,"<script>""&",1\n').log, "xes")
    assert ElementTree.fromstring(data).find(".//{*}event/{*}string").get("value") == '<script>"&'


def test_a_name_that_xml_cannot_hold_is_refused_and_not_changed():
    with pytest.raises(InputError, match="control character"):
        log_bytes(load(HEADER + "1,a\x07b,1\n").log, "xes")


def test_no_cell_is_a_formula_and_numbers_stay_numbers():
    data = log_bytes(load(HEADER + "@a,=1+1,-2.5\n").log, "csv")
    assert list(csv.reader(io.StringIO(data.decode())))[1] == ["'@a", "'=1+1", "-2.5"]


@settings(derandomize=True)
@given(st.text("'=+-@ \t\ra;|\""))
def test_escaping_is_safe_and_can_be_undone(text):
    cell = escape_cell(text)
    assert not cell.startswith(("\t", "\r")) and not cell.lstrip().startswith(tuple("=+-@"))
    assert not re.search(r'[;|\t\r][\s"]*[=+\-@]| "*=\S', cell)
    assert unescape_cell(cell) == text
