"""Hostile logs, each read in a process whose memory and processor time are capped."""

import gzip
import io
import os
import subprocess
import sys
import zipfile

import pytest

from tests.formats.logs.support import HEADER, event, refused, trace, workbook, xes, zipped
from tpnlang.source.limits import MEGABYTE

CAPPED_READER = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from tpnlang.formats.logs.options import LogOptions
from tpnlang.formats.logs.read import read_log
from tpnlang.source.diagnostic import InputError
try:
    read_log(sys.argv[1], LogOptions())
except InputError as error:
    print(error.diagnostic.code.name, error)
"""
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))


def bomb(opening, filler):
    """The result unpacks to 3 GB."""
    return (
        gzip.compress(opening.encode()) + gzip.compress(filler.encode() * (4 * MEGABYTE // len(filler))) * 750
    )


def one_string_in_many_cells():
    source = zipfile.ZipFile(io.BytesIO(workbook(Log=[["needle", "b"]] * 3000)))
    members = {name: source.read(name) for name in source.namelist()}
    shared = f"<sst><si><t>{'x' * MEGABYTE}</t></si></sst>"
    sheet = members["xl/worksheets/sheet1.xml"].replace(
        b't="inlineStr"><is><t>needle</t></is>', b't="s"><v>0</v>'
    )
    return zipped(members | {"xl/sharedStrings.xml": shared, "xl/worksheets/sheet1.xml": sheet})


def parquet_bomb():
    import polars

    polars.select(case=polars.repeat(True, 30_000_000), activity=True).write_parquet(buffer := io.BytesIO())
    return buffer.getvalue()


HOSTILE = {
    "zip bomb": (lambda: zipped({"l.csv": HEADER + "1,a,1\n" * 4 * MEGABYTE}), "file-too-large"),
    "gzip bomb in a zip": (lambda: zipped({"l.csv.gz": bomb(HEADER, "1,a,1\n")}), "file-too-large"),
    "countless members": (lambda: zipped({f"{n}.csv": "" for n in range(10_001)}), "file-too-large"),
    "workbook bomb": (lambda: zipped({"xl/workbook.xml": " " * 24 * MEGABYTE}), "file-too-large"),
    "huge sparse sheet": (lambda: workbook(Log={"A1": "case", "XFD1048576": "x"}), "file-too-large"),
    "one string in many cells": (one_string_in_many_cells, "file-too-large"),
    # Under the cap on memory, the process that opens it now and then fails in another way.
    "parquet bomb": (parquet_bomb, "file-too-large unreadable-file"),
    "bomb of spaces": (lambda: bomb("<log>", " "), "file-too-large"),
    "bomb of traces": (lambda: bomb("<log>", "<trace/>" + " " * 20), "file-too-large"),
    "bomb of rows": (lambda: bomb(HEADER, "1,a,1\n"), "file-too-large"),
    "bomb of rows in UTF-8 with a mark": (lambda: bomb("\ufeff" + HEADER, "1,a,1\n"), "file-too-large"),
    "endless line": (lambda: HEADER.encode() + b"," * 9 * MEGABYTE, "file-too-large"),
    "endless cell": (lambda: HEADER.encode() + b'1,"' + b"a\n" * 5 * MEGABYTE, "bad-row"),
    "endless tag": (lambda: b'<log a="' + b"x" * 9 * MEGABYTE, "file-too-large"),
    "endless quotes": (lambda: b'"a",",\n' * MEGABYTE, "bad-row not-a-log unknown-column"),
    "a million columns": (lambda: b"a," * MEGABYTE, "not-a-log"),
    "deep nesting": (lambda: b"<log>" + b"<a>" * MEGABYTE, "xml-limit"),
    "entities": (
        lambda: f'<!DOCTYPE log [<!ENTITY e0 "ha">{LAUGHS}]><log a="&e12;"/>'.encode(),
        "xml-entity",
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="the caps need Linux")
@pytest.mark.parametrize(("make", "codes"), HOSTILE.values(), ids=HOSTILE)
def test_a_short_refusal_that_names_the_file(tmp_path, make, codes):
    file = tmp_path / "hostile"
    file.write_bytes(make())
    # Each thread of numpy's linear algebra reserves address space.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", CAPPED_READER, str(file)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    code, _, message = done.stdout.partition(" ")
    assert code in codes.split()
    assert message.startswith(str(file)) and len(message) < 500


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY x SYSTEM "{}">]', 'SYSTEM "{}"', '[<!ENTITY % p SYSTEM "{}"> %p;]']
)
def test_outside_entities_are_never_fetched(tmp_path, doctype):
    outside = tmp_path / "outside.dtd"
    outside.write_text('<!ENTITY x "fetched">')
    content = f"<!DOCTYPE log {doctype.format(outside.as_uri())}>" + xes(trace("1", event("&x;")))
    assert refused(content).code.name == "xml-entity"
