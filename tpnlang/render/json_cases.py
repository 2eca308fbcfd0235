"""The cases of a log in the JSON report, written from columns."""

import json
from collections.abc import Callable, Mapping
from json.encoder import encode_basestring_ascii
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.log import Indices, ranges
from tpnlang.report.case_columns import CaseTable, Column, Lists
from tpnlang.report.case_records import Case

_Pieces = NDArray[np.object_]
_ENCODERS: dict[type, Callable[[Any], str]] = {str: encode_basestring_ascii, int: repr, float: repr}
_KEYS = [*(name for name in Case.__annotations__ if name not in ("_", "events")), "events"]


def json_cases(table: CaseTable) -> str:
    """Writes each case as `json_item` writes its `case_object`."""
    steps, attributes = table.fields["due_step"], table.fields["attributes"]
    fields: dict[str, Column | Lists] = {
        **table.fields,
        "deadlines": table.deadlines,
        "due_step": Column([step and step._asdict() for step in steps.values], steps.codes),
        "attributes": Column(list(map(dict, attributes.values)), attributes.codes),
        "events": table.events,
    }
    openings = Column([",\n  "], np.zeros_like(steps.codes)).cells()
    return "".join(_objects({key: fields[key] for key in _KEYS}, openings)[0].tolist())


def _objects(fields: Mapping[str, Column | Lists], openings: _Pieces) -> tuple[_Pieces, Indices]:
    """Lays out the pieces of all rows in order, to be joined once. Also gives where each row's begin.

    A value is joined with its key once, and not in every row that has it.
    """
    parts: list[tuple[_Pieces | str, Indices | int]] = [(openings, 1)]
    for number, (key, column) in enumerate(fields.items(), 1):
        before, after = f'{"{" if number == 1 else ", "}"{key}": ', "}" if number == len(fields) else ""
        if isinstance(column, Lists):
            is_first = np.zeros(column.starts[-1] + 1, np.int64)
            is_first[column.starts] = 1
            items, starts = _objects(column.fields, Column([", ", ""], is_first[:-1]).cells())
            parts += (f"{before}[", 1), (items, np.diff(starts[column.starts])), (f"]{after}", 1)
        else:
            texts = [f"{before}{_ENCODERS.get(type(v), json.dumps)(v)}{after}" for v in column.values]
            parts.append((column._replace(values=texts).cells(), 1))
    starts = np.append(0, np.cumsum(np.broadcast_to(sum(size for _, size in parts), len(openings))))
    pieces, places = np.empty(starts[-1], object), starts[:-1]
    for cells, size in parts:
        pieces[places if isinstance(size, int) else ranges(places, size)] = cells
        places = places + size
    return pieces, starts
