"""Reads a log that stands in rows and columns: CSV, a sheet, Parquet or a frame."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tpnlang.formats.logs.formula_guard import unescape_cell
from tpnlang.formats.logs.headings import EMPTY_CASE
from tpnlang.formats.logs.raw_log import RawLog, RawLogBuilder
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.formats.logs.tabular.case_rows import CellErrors, as_event_rows
from tpnlang.formats.logs.tabular.column_roles import ColumnContents, choose_roles, find_column, likely_needed
from tpnlang.formats.logs.tabular.csv_layout import without_summaries
from tpnlang.formats.logs.text_cells import Texts, encode_texts
from tpnlang.model.log import CASE_PREFIX, AttributeColumn, Indices

_BLOCK_ROWS = 1 << 12
"""Smaller batches are joined, so that the cost of a call to numpy is spread over many rows."""
CellBatch = tuple[Sequence[Texts | Sequence[str]], Indices | Sequence[int]]
"""The cells of some rows, column by column, and the line on which each row begins."""


class Grid(NamedTuple):
    """A table's column names and a way to read its cells, whichever format it comes from."""

    names: list[str]
    header_line: int
    batches: Callable[[list[int], ReadingContext], Iterable[CellBatch]]
    """Reads all rows of the columns at the given indices, and reports bad rows."""
    escaped: bool = False
    """Whether an apostrophe may guard a name against being run as a formula."""
    errors: CellErrors | None = None


def read_grid(grid: Grid, findings: ReadingContext) -> RawLog:
    asked = findings.named_attributes
    wanted = _columns_named(grid.names, [key for name in asked for key in (name, CASE_PREFIX + name)])
    others = [name for name in grid.names if name != EMPTY_CASE] if isinstance(findings.wanted, str) else []
    columns = _LazyColumns(grid, [*likely_needed(grid.names, findings), *wanted.values(), *others], findings)
    roles = choose_roles(grid.names, lambda name: ColumnContents(columns[name]), findings, grid.header_line)
    redundant = roles.redundant_columns(renamed=bool(findings.options.rename))
    wanted |= {name: name for name in others if name not in redundant}
    if roles.events:
        # Here every column is the case's, and is asked for again as such.
        wanted |= _columns_named(grid.names, [name.removeprefix(CASE_PREFIX) for name in asked])
    marks = [EMPTY_CASE] if EMPTY_CASE in grid.names else []
    builder = RawLogBuilder(roles, [*wanted.values(), *marks])
    blocks = {name: columns[name] for name in (*roles.columns, *wanted.values(), *marks)}
    for number, lines in enumerate(columns.lines):
        builder.add({name: column[number] for name, column in blocks.items()}, lines)
    table = builder.finish(findings.wanted == "all", unescape_cell if grid.escaped else None)
    read = table.attributes
    table = table._replace(
        attributes={name: read[column] for name, column in wanted.items()}, attribute_names=tuple(grid.names)
    )
    if roles.events:
        return as_event_rows(table, blocks, grid.errors or {}, findings)
    return _with_empty_cases(table, read[EMPTY_CASE]) if marks else without_summaries(table, findings)


def _columns_named(names: list[str], keys: list[str]) -> dict[str, str]:
    return {key: column for key in keys if (column := find_column(names, key))}


def _with_empty_cases(table: RawLog, mark: AttributeColumn) -> RawLog:
    cases = list(filter(None, table.case.compacted().values))
    is_event = np.array([value != "true" for value in mark.values], np.bool_)[mark.codes]
    return table.at(np.flatnonzero(is_event))._replace(cases=cases or None)


class _LazyColumns:
    """Reads the columns likely to be needed, and all the rest in one more pass if another is asked for."""

    def __init__(self, grid: Grid, first: Iterable[str], findings: ReadingContext) -> None:
        self._grid = grid
        self._findings = findings
        self._read: dict[str, list[Texts]] = {}
        self.lines = self._pass(list(dict.fromkeys(first)), findings)

    def __getitem__(self, name: str) -> list[Texts]:
        if name not in self._read:
            self._pass(
                [other for other in self._grid.names if other not in self._read], self._findings.for_trial()
            )
        return self._read[name]

    def _pass(self, names: list[str], findings: ReadingContext) -> list[Indices]:
        places = {name: place for place, name in enumerate(self._grid.names)}
        # The lines come last, like one more column.
        blocks: list[list[Texts]] = [[] for _ in range(len(names) + 1)]
        pending = [[np.zeros(0, "S8")] * len(names) + [np.zeros(0, np.int64)]]

        def close_block() -> None:
            for own, pieces in zip(blocks, zip(*pending, strict=True), strict=False):
                own.append(np.concatenate(pieces) if len(pieces) > 1 else pieces[0])
            pending.clear()

        rows = 0
        for columns, lines in self._grid.batches([places[name] for name in names], findings):
            texts = (cells if isinstance(cells, np.ndarray) else encode_texts(cells) for cells in columns)
            pending.append([*texts, np.asarray(lines, np.int64)])
            if (rows := rows + len(lines)) >= _BLOCK_ROWS:
                close_block()
                rows = 0
        close_block()
        self._read.update(zip(names, blocks, strict=False))
        return blocks[-1]
