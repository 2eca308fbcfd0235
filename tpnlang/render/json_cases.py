"""The cases of a log in the JSON report, written from columns."""

import json
from collections.abc import Callable, Mapping
from json.encoder import encode_basestring_ascii
from typing import Any

from tpnlang.report.case_columns import CaseTable, Column, Lists
from tpnlang.report.case_records import Case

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
    return "".join(_objects({key: fields[key] for key in _KEYS}, ",\n  {"))


def _objects(fields: Mapping[str, Column | Lists], opening: str = "{") -> list[str]:
    """Writes each row. A value is joined with its key once, and not in every row that has it."""
    columns = []
    for number, (key, column) in enumerate(fields.items(), 1):
        before, after = f'{opening if number == 1 else ", "}"{key}": ', "}" if number == len(fields) else ""
        if isinstance(column, Lists):
            lists = column.split(_objects(column.fields))
            columns.append([f"{before}[{', '.join(items)}]{after}" for items in lists])
        else:
            texts = [f"{before}{_ENCODERS.get(type(v), json.dumps)(v)}{after}" for v in column.values]
            columns.append(column._replace(values=texts).cells())
    return list(map("".join, zip(*columns, strict=True)))
