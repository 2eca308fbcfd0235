"""Fuzzes decoding and the log readers. running.py says how to start it.

An input is read or refused with an InputError. What is read survives a round trip through both
writers, and the XES scanner agrees with expat.
"""

import gzip
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import atheris
import numpy  # Imported first, so that it is not instrumented.

from fuzz.running import fuzz

with atheris.instrument_imports(include=["tpnlang"]):
    from tests.formats.logs.support import zipped
    from tests.formats.logs.xes_outcome import xes_outcome
    from tpnlang.formats.logs.options import LogOptions
    from tpnlang.formats.logs.read import read_log
    from tpnlang.formats.logs.write import log_bytes
    from tpnlang.model.net import Net, Transition
    from tpnlang.source.diagnostic import InputError
    from tpnlang.source.text import decode

OPTIONS = [
    LogOptions(),
    LogOptions(bad_rows="skip", zone="Europe/Rome"),
    LogOptions(bad_rows="skip", dates="dmy", activity="2+lifecycle", order="recorded"),
    LogOptions(bad_rows="skip", dates="excel", zone="America/New_York", lifecycle="all"),
    LogOptions(dates="unix", lifecycle="start", encoding="cp1251"),
    LogOptions(bad_rows="skip", dates="%d %b %Y %z", separator="space", case="1"),
    LogOptions(bad_rows="skip", placeholders="unknown", rename="a,b=c", ignore="é", member="*"),
    LogOptions(bad_rows="skip", case="1+2", activity="3"),
]
TRACE = (
    '<trace><string key="concept:name" value="1"/>\n<event><string key="concept:name" value="a &amp; b"/>'
    '<date key="time:timestamp" value="2026-03-29T02:30:00.5+01:00"/></event>\n</trace>'
)
SEEDS = [
    f'<?xml version="1.0" encoding="UTF-8"?><log><classifier keys="a b"/>{TRACE * 3}<!-- --></log>',
    f'<log><int key="v" value="1"><id key="w" value=""/></int>{TRACE}<event><string key="case:concept:name" '
    'value="1"/><string key="concept:name" value="b"/>'
    '<list key="l"><int key="n" value="1"/></list></event></log>',
    'Title\ncase;activity;start;end\n1;"é";25.3.10 8:05;26-Mar-2010 2:05 PM\n'
    "1;b;;2010-03-28 02:30:00.123456789Z\n",
    'case,activity,time,lifecycle\n1,=a,"1,5",start\n1,b,46106.5,complete\n2,b,1e3,\n',
    "case,activity,date,time,tz\n1,a,20260113,10:30 PM,+01:00\n1,b,2026-01-13 00:00:00,NA,\n",
    "1;a;1.234,5\n1;b;-,25e-3\n2;a;12345678901234567890123e-20\n",
    "case:concept:name,concept:name,time:timestamp,case:empty\n1,a,0001-01-01,\n2,,,true\n3,a,9999-12-31,\n",
]


def read(data, options, folder, attributes=()):
    file = Path(folder, "log")
    file.write_bytes(data)
    net = Net("N", (Transition("a", "a"), Transition("b", "b+start")))
    return read_log(str(file), options, attributes, net).log


def contents(log):
    times = [time * (10**18 // log.resolution) for time in log.time.tolist()]
    labels = [log.activities[activity] for activity in log.activity]
    return log.cases, log.starts.tolist(), labels, times, log.timed.tolist(), log.offset.tolist()


def check(data, folder):
    options, data = OPTIONS[data[0] % len(OPTIONS)] if data else OPTIONS[0], data[1:]
    with suppress(InputError):
        decoded = decode(data, "file")
        decoded.encode(decoded.text)
    if data.startswith(b"<"):
        assert xes_outcome(data, 10_000, scan=True) == xes_outcome(data, 10_000, scan=False)
    try:
        log = read(data, options, folder, "all")
        bare = replace(log, attributes={}, case_attributes={})
        written = [log_bytes(bare, kind) for kind in ("csv", "xes")]
        # As the repair of itself, it is written with all its attributes.
        whole = log_bytes(replace(log, repair_of=(log, numpy.arange(len(log.time)))), "xes")
    except InputError:
        return
    again = LogOptions(order="recorded", dates=None if log.calendar else "decimal_point")
    assert read(whole, replace(again, lifecycle="all"), folder).cases == log.cases
    for each in written:
        assert contents(read(each, again, folder)) == contents(log)


if __name__ == "__main__":
    files = [
        *map(str.encode, SEEDS),
        gzip.compress(SEEDS[0].encode()),
        zipped({"a.csv": SEEDS[3], "b.xes": SEEDS[0]}, 0),
    ]
    seeds = [bytes([choice]) + file for file in files for choice in range(len(OPTIONS))]
    with tempfile.TemporaryDirectory() as scratch:
        fuzz(lambda data: check(data, scratch), seeds)
