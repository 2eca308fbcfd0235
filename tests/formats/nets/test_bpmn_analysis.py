"""What `tpn analyze` says of a diagram, and on which element."""

import re

import pytest

import tpnlang
from tests.formats.nets.bpmn import boundary, catch, file_of, flows, timer, trigger

HOUR = timer("PT1H")


@pytest.mark.parametrize(
    ("process", "warnings"),
    [
        (flows("s>A>p>B>p2>D>e p>C>p2"), []),
        (flows("s>A>p>B>e p>C>e"), []),
        (flows("s>A>x>B>p>D>e x>C>p"), [("dead-transition", "p"), ("deadlock", "p")]),
        (flows("s>A>p>B>x>D>e p>C>x"), [("unjoined-branches", "e")]),
        (flows("s>p>A>p2>D>e p>B>p2 b>C>e2", boundary("b", "A", HOUR)), [("deadlock", "b")]),
        (flows("s>A>x>r>m>B>e r>t>x", catch("m", trigger("message")), catch("t", HOUR)), []),
        (flows("s>A>t>B>e b>C>e2", catch("t", HOUR), boundary("b", "B", HOUR)), [("hidden-deadline", "B")]),
    ],
)
def test_each_warning_stands_on_the_element_at_fault(tmp_path, process, warnings):
    text = file_of(process)
    (tmp_path / "m.bpmn").write_text(text, encoding="utf-8")
    ids = [None, *(re.search(r' id="(\w+)"', line) for line in text.splitlines())]
    found = tpnlang.analyze_file(tmp_path / "m.bpmn").diagnostics
    assert sorted((each.code.name, ids[each.span.line][1]) for each in found) == warnings
