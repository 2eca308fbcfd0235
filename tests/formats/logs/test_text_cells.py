import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tpnlang.formats.logs import text_cells
from tpnlang.formats.logs.text_cells import WIDEST, decode_texts, encode_texts, number_texts


def numbered(cells):
    codes, distinct = number_texts(encode_texts(cells))
    values = decode_texts(distinct)
    assert values == list(dict.fromkeys(cells))
    return [values[code] for code in codes]


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.lists(st.text("ab é", max_size=9) | st.text("a", min_size=WIDEST - 2, max_size=WIDEST + 2)))
def test_each_text_keeps_its_value(cells):
    assert numbered(cells) == cells


def test_collisions_merge_nothing(monkeypatch):
    monkeypatch.setattr(text_cells, "_MULTIPLIERS", np.zeros(16, np.uint64))
    cells = ["a", "b", "", "a", "c", "b"]
    assert numbered(cells) == cells
