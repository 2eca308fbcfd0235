"""Hostile logs, each read in a process whose memory and processor time are capped."""

import gzip
import os
import subprocess
import sys

import pytest

from tests.formats.logs.support import HEADER, event, refused, trace, xes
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
    """Unpacks to 3 GB."""
    return (
        gzip.compress(opening.encode()) + gzip.compress(filler.encode() * (4 * MEGABYTE // len(filler))) * 750
    )


HOSTILE = {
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
