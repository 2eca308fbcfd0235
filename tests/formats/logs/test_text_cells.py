import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tpnlang.formats.logs import text_cells
from tpnlang.formats.logs.text_cells import TextCells


def numbered(cells):
    codes, distinct = TextCells.of(cells).numbered()
    values = distinct.strings()
    assert len(values) == len(set(cells))
    return [values[code] for code in codes]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.text("ab é", max_size=9) | st.text("a", min_size=126, max_size=130)))
def test_each_text_keeps_its_value(cells):
    assert numbered(cells) == cells


def test_collisions_merge_nothing(monkeypatch):
    monkeypatch.setattr(text_cells, "_MULTIPLIERS", np.zeros(16, np.uint64))
    cells = ["a", "b", "", "a", "c", "b"]
    assert numbered(cells) == cells
