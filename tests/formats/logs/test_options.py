import subprocess
import sys
from dataclasses import fields

import pytest

from tpnlang.formats.logs.options import OPTION_HELP, LogOptions, parse_log_options


def test_every_option_has_its_help():
    assert list(OPTION_HELP) == [field.name for field in fields(LogOptions)]


def test_words_are_normalised():
    options = parse_log_options({"separator": "tab", "dates": "DMY", "encoding": "Windows-1252"})
    assert options == LogOptions(separator="\t", dates="dmy", encoding="cp1252")


@pytest.mark.parametrize(
    ("keyword", "value", "cause"),
    [
        ("colour", "red", "not a log option"),
        ("case", "", "needs a value"),
        ("dates", "dd.mm.yyyy", "strptime pattern"),
        ("dates", "%Y %Y", "strptime pattern"),
        ("dates", "%Y %Q", "strptime pattern"),
        ("dates", "%H:%M", "with a year"),
        ("separator", ";;", "one character"),
        ("encoding", "zip", "not a known encoding"),
        *(("zone", zone, "not a time zone") for zone in ("Mars/Base", "Europe", "../x", "+25:00")),
        ("order", "random", "time or recorded"),
        ("bad_rows", "drop", "stop or skip"),
        ("ties", "none", "any or recorded"),
    ],
)
def test_a_value_that_means_nothing(keyword, value, cause):
    with pytest.raises(ValueError, match=cause):
        parse_log_options({keyword: value})


def test_options_and_cells_import_nothing_heavy():
    code = "import sys, tpnlang.formats.logs.options, tpnlang.formats.logs.formula_guard; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "tpnlang.formats.logs.options" in modules
    assert not {"numpy", "charset_normalizer"} & set(modules)
