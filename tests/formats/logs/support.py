"""Small logs from text, and logs as plain values to compare."""

import io
import tempfile
import zipfile
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest

from tpnlang.formats.logs.options import parse_log_options
from tpnlang.formats.logs.read import read_log
from tpnlang.model.log import NO_OFFSET
from tpnlang.model.net import Net, Transition
from tpnlang.source.diagnostic import InputError

HEADER = "case,activity,time\n"


def load(content, name="log", attributes=(), net=(), **options):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, name)
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        labelled = Net("N", tuple(Transition(label, label) for label in net))
        return read_log(str(file), parse_log_options(options), attributes, labelled)


def refused(content, name="log", **options):
    with pytest.raises(InputError) as caught:
        load(content, name, **options)
    return caught.value.diagnostic


def where(diagnostic):
    return diagnostic.code.name, diagnostic.span.line


def notes(loaded):
    return [where(diagnostic) for diagnostic in loaded.diagnostics]


def caveats(loaded):
    return {caveat.kind: caveat.count for caveat in loaded.caveats}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    """Each sheet is a list of rows, or a dict of cells by their addresses."""
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row) if isinstance(rows, list) else sheet.__setitem__(row, rows[row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def time_of(log, event):
    """An ISO string made by the standard library, a Fraction in a numeric log, or None."""
    if not log.timed[event]:
        return None
    time, offset = Fraction(int(log.time[event]), log.resolution), int(log.offset[event])
    if not log.calendar:
        return time
    zone = None if offset == NO_OFFSET else timezone(timedelta(seconds=offset))
    reading = timedelta(microseconds=int(time * 10**6), seconds=offset if zone else 0)
    return (datetime(1970, 1, 1, tzinfo=zone) + reading).isoformat()


def cases(log):
    return {
        name: [(log.activities[log.activity[event]], time_of(log, event)) for event in range(begin, end)]
        for name, (begin, end) in zip(log.cases, pairwise(log.starts), strict=True)
    }


def labels(loaded):
    return {name: [label for label, _ in events] for name, events in cases(loaded.log).items()}


def column(*cells):
    """A CSV log of one case with these times."""
    return HEADER + "".join(f'1,a,"{cell}"\n' for cell in cells)


def times(*cells, **options):
    return [time for _, time in cases(load(column(*cells), order="recorded", **options).log)["1"]]


def event(label, time=None, more=""):
    stamp = f'<date key="time:timestamp" value="{time}"/>' if time else ""
    return f'<event><string key="concept:name" value="{label}"/>{stamp}{more}</event>\n'


def trace(name, *events):
    return f'<trace><string key="concept:name" value="{name}"/>\n{"".join(events)}</trace>\n'


def xes(*parts):
    return f"<log>\n{''.join(parts)}</log>\n"
