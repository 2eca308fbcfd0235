"""Reads a log from a pandas or polars frame, importing neither."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.events.assemble import assemble, with_reread
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.reading_context import LoadedLog, ReadingContext
from tpnlang.formats.logs.tabular.column_roles import column_names
from tpnlang.formats.logs.tabular.grid import CellBatch, Grid, read_grid
from tpnlang.formats.logs.times.to_text import with_offsets
from tpnlang.model.log import WantedAttributes
from tpnlang.model.net import Net

FRAME = "<frame>"
"""Stands for the file in diagnostics, whose lines count the frame's rows from 1."""
_BATCH_ROWS = 1 << 16


def read_frame(
    frame: Any, options: LogOptions, attributes: WantedAttributes = (), net: Net | None = None
) -> LoadedLog:
    """Reads a log from a frame. An unusable frame raises InputError, and any other object TypeError."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(frame).__mro__}
    library = next((name for name in _CELLS if name in libraries), None)
    if library == "polars" and hasattr(frame, "collect"):
        frame = frame.collect()
    if library is None or not hasattr(frame, "columns"):
        raise TypeError(f"a log is a pandas or polars DataFrame, not {type(frame).__name__}")
    if library == "pandas" and any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    findings = ReadingContext(FRAME, options, attributes, net)
    findings.choices["format"] = f"{library} frame"
    cells = _CELLS[library]

    def batches(places: list[int], _: ReadingContext) -> Iterator[CellBatch]:
        for begin in range(0, len(frame), _BATCH_ROWS):
            rows = slice(begin, min(begin + _BATCH_ROWS, len(frame)))
            yield [cells(frame, place, rows) for place in places], range(rows.start + 1, rows.stop + 1)

    table = read_grid(Grid(column_names(list(map(str, frame.columns))), 1, batches), findings)
    again = partial(read_frame, frame, options, net=net)
    return with_reread(assemble(table, findings, FRAME), again, attributes)


def _pandas_cells(frame: Any, place: int, rows: slice) -> Sequence[str]:
    column = frame.iloc[rows, place]
    if getattr(column.dtype, "tz", None) is not None:
        return _stamps(column.dt.tz_localize(None).to_numpy(), column.dt.tz_convert(None).to_numpy())
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "M":
        return _stamps(column.to_numpy(), None)
    return _spelt(_values(column), column.isna().tolist())


def _polars_cells(frame: Any, place: int, rows: slice) -> Sequence[str]:
    column = frame.to_series(place)[rows]
    if getattr(column.dtype, "time_zone", None) is not None:
        return _stamps(column.dt.replace_time_zone(None).to_numpy(), column.to_numpy())
    if hasattr(column.dtype, "time_zone"):
        return _stamps(column.to_numpy(), None)
    missing = column.fill_nan(None).is_null() if column.dtype.is_float() else column.is_null()
    return _spelt(_values(column), missing.to_list())


def _stamps(local: NDArray[np.datetime64], utc: NDArray[np.datetime64] | None) -> list[str]:
    readings: list[str] = np.datetime_as_string(local).tolist()
    if utc is None:
        return readings
    known = ~np.isnat(local)
    offsets = np.where(known, local - utc, np.timedelta64(0, "s")).astype("timedelta64[s]")
    return with_offsets(readings, offsets.astype(np.int32), known)


def _values(column: Any) -> list[object]:
    if str(column.dtype).lower() == "float32":
        # The shortest 32-bit spelling is used, since 0.1 widened to 64 bits is 0.10000000149.
        return [float(str(np.float32(v))) if isinstance(v, float) else v for v in column.to_list()]
    return list(column.to_list())


def _spelt(values: list[object], missing: list[bool]) -> list[str]:
    return ["" if gap else _spell(value) for value, gap in zip(values, missing, strict=True)]


def _spell(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    # One gap turns a pandas column of integers into floats; case 7 is still case 7.
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


_CELLS: dict[str, Callable[[Any, int, slice], Sequence[str]]] = {
    "pandas": _pandas_cells,
    "polars": _polars_cells,
}
