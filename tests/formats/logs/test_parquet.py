"""Parquet's types. `.ci/lowest` runs this on the oldest polars allowed."""

import base64
import io
import re
from datetime import UTC, datetime, timedelta

import polars
import pytest

import tpnlang
from tests.formats.logs.support import cases, load

NINE = datetime(2026, 3, 2, 9)


def parquet(**columns):
    polars.DataFrame(columns).write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


def test_strings_stored_as_bytes_are_text():
    content = parquet(case=[b"A", b"\xff"], activity=["Prüfung".encode(), b"b"], time=[b"1", None])
    assert cases(load(content).log) == {"A": [("Prüfung", 1)], "\\xff": [("b", None)]}


@pytest.mark.parametrize(
    ("offset", "clock"), [("+05:30", "14:30"), ("-03:30", "05:30"), ("+05:45", "14:45"), ("+02:00", "11:00")]
)
def test_a_zone_that_is_a_fixed_offset(offset, clock):
    # polars cannot write such a zone, so it replaces a name of the same length in the stored schema.
    times = polars.Series([NINE.replace(tzinfo=UTC), None]).dt.convert_time_zone("Turkey")
    content = parquet(case=["A", "A"], activity=["a", "b"], time=times)
    (schema,) = re.findall(rb"/////[\w+/]+=*", content)
    changed = base64.b64encode(base64.b64decode(schema).replace(b"Turkey", offset.encode()))
    log = load(content.replace(schema, changed)).log
    assert cases(log) == {"A": [("a", f"2026-03-02T{clock}:00{offset}"), ("b", None)]}


@pytest.mark.parametrize("form", ["parquet", "polars", "pandas", "csv"])
@pytest.mark.parametrize("condition", ["= true", "= True", "!= FALSE"])
def test_a_boolean_meets_its_condition_in_any_format_and_capitals(tmp_path, form, condition):
    columns = {
        "case": list("1122"),
        "activity": ["Open", "Answer"] * 2,
        "time": [NINE, NINE + timedelta(hours=10)] * 2,
        "vip": [True, True, False, False],
    }
    (model := tmp_path / "m.tpn").write_text(
        f"net N {{\n  deadline reply [0, 4h]: Open -> Answer when vip {condition}\n}}\n"
    )
    log = tmp_path / "log"
    if form == "parquet":
        log.write_bytes(parquet(**columns))
    elif form == "csv":
        rows = [columns, *zip(*columns.values(), strict=True)]
        log.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    else:
        log = pytest.importorskip(form).DataFrame(columns)
    assert tpnlang.align_log(tpnlang.load_file(model).nets["N"], log).conforming.tolist() == [False, True]
