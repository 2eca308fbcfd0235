import csv
import io
import random

import numpy as np
import pytest

from tests.formats.logs.support import labels, load, notes
from tpnlang.formats.logs.tabular.csv_layout import split_rows
from tpnlang.formats.logs.tabular.csv_scanner import ScannedRows
from tpnlang.formats.logs.text_cells import decode_texts
from tpnlang.source import files
from tpnlang.source.text import to_lf

COLUMNS = 4


def by_the_csv_module(text, separator):
    """Each row's line with its width and first cells, or with None if it is broken."""
    reader, rows = split_rows(io.StringIO(to_lf(text)), separator), []
    while True:
        line = reader.line_num
        try:
            row = next(reader) or [""]
            rows.append((line, (len(row), (row + [""] * COLUMNS)[:COLUMNS])))
        except csv.Error:
            rows.append((line, None))
        except StopIteration:
            return rows


def by_the_scanner(pieces, separator):
    rows, rest, line = [], b"", 0
    for piece in pieces:
        scanned = ScannedRows((rest, piece.encode()), separator)
        sound = np.flatnonzero(~scanned.broken)
        columns = [decode_texts(scanned.column(sound, place)) for place in range(COLUMNS)]
        found = {row: (scanned.widths[row], cells) for row, *cells in zip(sound, *columns, strict=True)}
        rows += [(line + own, found.get(row)) for row, own in enumerate(scanned.lines[:-1])]
        rest, line = scanned.rest, line + scanned.lines[-1]
    return [*rows, (line, None)] if rest else rows


@pytest.mark.parametrize("separator", [",", " ", "\t", "§", "→"])
def test_rows_and_cells_are_those_of_the_csv_module(separator):
    generator = random.Random(separator)
    parts = [separator] * 5 + ['"', '"', '""', '"a"', "a", "b", "é¦↑", " ", " " * 7, "\n", "\r\n", "\rx"]
    for _ in range(200):
        chosen = [*generator.choices(parts, k=generator.choice([3, 12, 90])), "\n"]
        cut = generator.randrange(len(chosen))
        pieces = "".join(chosen[:cut]), "".join(chosen[cut:])
        assert by_the_scanner(pieces, separator) == by_the_csv_module("".join(pieces), separator), pieces


@pytest.mark.parametrize("size", range(20, 27))
def test_a_chunk_may_end_anywhere(monkeypatch, size):
    monkeypatch.setattr(files, "CHUNK_BYTES", size)
    rows = ["Title", "case,activity,time", '1, "a\r\n""é""",1', "", '1,"b"x,2', '2,5" disk,3,', '2,"c']
    loaded = load("\r\n".join(rows), bad_rows="skip")
    assert labels(loaded) == {"1": ['a\n"é"'], "2": ['5" disk']}
    assert loaded.log.line.tolist() == [3, 7]
    assert notes(loaded) == [("skipped-row", 6), ("skipped-row", 8)]
