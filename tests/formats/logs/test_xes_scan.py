"""The scanner, held against expat."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.logs.support import event, trace
from tests.formats.logs.xes_outcome import rows, xes_outcome
from tpnlang.formats.logs.xes.fast_scanner import WantedKeys, scan_traces

ODDITIES = [
    *(
        "<!-- </trace> -->",
        "<!--",
        "-->",
        "<![CDATA[</trace><trace>]]>",
        "<![CDATA[",
        "]]>",
        "<?pi </trace> ?>",
    ),
    *("<trace>", "</trace>", "<event>", "</event>", "<event/>", "<trace/>", "</log>", "<log>", "</trace >"),
    *(
        "&amp;",
        "&amp;lt;",
        "&#65;",
        "&nope;",
        "&",
        "<",
        ">",
        '"',
        "'",
        "/",
        "text",
        " ",
        "\t",
        "\n",
        "\r",
        "\r\n",
    ),
    *(
        "é",
        "\x00",
        "\x01",
        '""""',
        "x" * 130,
        " " * 130,
        "\x85",
        "\uffff",
        '<int value="1" key="concept:name"/>',
        "<int key='concept:name' value='q'/>",
    ),
    '<list key="l"><string key="concept:name" value="inner"/></list>',
    '<string key="concept:name" value="outer"><string key="concept:name" value="inner"/></string>',
    '<string key="concept:name" value="again" />',
    '<string key="concept:name" value="a" value="b"/>',
    '<string key="concept:name"value="a"/>',
]
names = st.sampled_from(["a", "b c", "", "é", "&lt;&quot;&amp;gt;", "a>b", "it's"])
events = st.builds(event, names, st.sampled_from([None, "2026-01-01T00:00:00Z"]))
traces = st.builds(lambda name, inside: trace(name, *inside), names, st.lists(events, max_size=3))


@st.composite
def documents(draw):
    text = f"<log>{trace('first', event('a'))}{''.join(draw(st.lists(traces, min_size=1, max_size=5)))}</log>"
    data = text.replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r", ""]))).encode()
    for oddity in draw(st.lists(st.sampled_from([*map(str.encode, ODDITIES), b"\xff"]), max_size=3)):
        between_tags = [at + 1 for at, byte in enumerate(data) if byte == ord(">")]
        at = draw(st.sampled_from(between_tags) | st.integers(0, len(data)))
        data = data[:at] + oddity + data[at:]
    return data[: draw(st.none() | st.none() | st.integers(0, len(data)))]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(documents(), st.sampled_from([7, 150, 10_000]))
def test_the_scanner_and_expat_agree_on_traces_lines_and_errors(data, chunk):
    assert xes_outcome(data, chunk, scan=True) == xes_outcome(data, len(data) + 1, scan=False)


@pytest.mark.parametrize("oddity", ODDITIES)
def test_each_oddity_at_every_third_place(oddity):
    first, plain = "<log>" + trace("1", event("a")), trace("2", event("b")) + "</log>"
    for at in range(ODDITIES.index(oddity) % 3, len(plain), 3):
        data = (first + plain[:at] + oddity + plain[at:]).encode()
        assert xes_outcome(data, 10_000, scan=True) == xes_outcome(data, 10_000, scan=False)


def test_plain_traces_are_scanned():
    run = ("\n" + trace("x &amp; y", event("a"), event("b"))).removesuffix("\n").encode()
    found, last_line = scan_traces(run, WantedKeys(["concept:name"], ["concept:name"]))
    assert rows(found.trace_values, 1) == [{"concept:name": "x & y"}]
    assert rows(found.event_values, 2) == [{"concept:name": "a"}, {"concept:name": "b"}]
    assert (found.event_lines.tolist(), last_line) == ([2, 3], 4)


def test_attribute_defaults_from_a_doctype_are_left_to_expat():
    doctype = '<!DOCTYPE log [<!ATTLIST string value NMTOKENS "x">]>'
    data = f"{doctype}<log>{trace('1', event('a')) + trace('2', event('b   c'))}</log>".encode()
    assert xes_outcome(data, 10_000, scan=True) == xes_outcome(data, 10_000, scan=False)
