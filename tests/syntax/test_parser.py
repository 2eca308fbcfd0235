import re

import lark
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.compiler.compiling import NET, compile_text, trace_of
from tests.shared import ROOT
from tests.syntax.invariants import check_any_text, whole_file_parser
from tpnlang.syntax.grammar import expected_after
from tpnlang.syntax.line_parser import SizedCache
from tpnlang.syntax.parser import parse
from tpnlang.syntax.tables import grammar_text

KEYWORDS = sorted(set(re.findall(r'"([a-z_]+)"', grammar_text())))
EXAMPLE = (ROOT / "examples" / "order.tpn").read_text("utf-8")


def roles(statement):
    return [(token.role, token.name) for token in statement.tokens if token.role != "punctuation"]


def test_tokens_know_their_roles_and_spans():
    tree = parse('\n# why\nnet N {\n  transition t "😀 x" (0, 1h]: ?2*p -> q  # note\n}\n', "f")
    [block] = tree.blocks
    [statement] = block.statements
    assert roles(statement) == [
        ("keyword", "transition"), ("transition_name", "t"), ("label", "😀 x"), ("amount", "0"),
        ("amount", "1h"), ("weight", "2"), ("place", "p"), ("place", "q"),
    ]  # fmt: skip
    assert statement.span_of(statement.token("place")) == ("f", 4, 34, 4, 35)
    assert block.span == ("f", 3, 1, 5, 2)
    assert [(comment.span.line, comment.text) for comment in tree.comments] == [(2, "# why"), (4, "# note")]


def test_a_broken_block_stays_in_the_tree_with_its_sound_beginning():
    [block] = parse("net N {\n  transition t: p, ; q\n", "f").blocks
    assert (block.kind, block.close, block.statements[0].broken) == ("net", None, True)
    assert roles(block.statements[0])[1:] == [
        ("transition_name", "t"), ("place", "p"), ("unknown", ";"), ("unknown", "q"),
    ]  # fmt: skip


def test_the_grammar_tells_what_may_follow():
    assert expected_after("top", ("trace", "NAME", "of", "NAME")) == {"using", "{"}


@pytest.mark.parametrize("word", [*KEYWORDS, "h", "min", "e5", "名前", "काम"])
def test_any_keyword_is_also_a_name(word):
    text = "net K {\n initial K\n transition K: 2*K -> K\n}\npartial trace K of K {\n start 0\n K @ 1\n}"
    program = compile_text(text.replace("K", word))
    [compiled] = program.traces
    net = compiled.net.net
    assert (net.name, net.places, net.labels) == (word, (word,), (word,))
    assert (compiled.trace.name, compiled.trace.events[0].label) == (word, word)


def test_only_line_feeds_and_carriage_returns_end_a_line():
    [block] = parse("# a\u2028b\x0c\x85\r\n\rnet N {}", "f").blocks
    assert block.span.line == 3


def test_an_edit_leaves_the_other_blocks_the_same_objects():
    first, second = trace_of("a @ 1", name="x"), trace_of("a @ 2", name="y")
    before = compile_text(NET + first + second)
    after = compile_text("# new\n" + NET + first.replace("a @ 1", "a @ 1\n  a @ 3") + "\n" + second)
    assert after.nets["N"].net is before.nets["N"].net
    assert after.nets["N"].transitions["a"].name.line == 6
    assert after.traces[1].trace is before.traces[1].trace
    assert [program.traces[1].events[0].time.line for program in (before, after)] == [11, 14]


def test_a_cached_trace_follows_a_change_of_its_nets_unit():
    texts = (NET.replace("hours", unit) + trace_of("a @ 1d") for unit in ("hours", "days"))
    assert [compile_text(text).traces[0].trace.events[0].time for text in texts] == [24, 1]


def test_the_cache_forgets_what_is_not_used():
    cache = SizedCache(10)
    for key in range(100):
        cache.put(key, "value", 4)
        assert cache.get(0, 4) == "value"
    assert [key for key in range(1, 90) if cache.get(key, 4)] == []


PIECES = [
    *KEYWORDS,
    *'{}[](),:@?!*>"#\\\n\n\t',
    "->",
    "a",
    "N",
    '"x"',
    "1",
    "0.5",
    "2h",
    "1/3",
    "2026-03-02",
    "é",
    "→",
]


@settings(derandomize=True, max_examples=400, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 400), st.sampled_from(["", *PIECES])), max_size=3))
def test_damaged_text_is_handled_and_judged_as_the_whole_file_rule_judges_it(edits):
    words = re.findall(r"\S+|\s+", EXAMPLE)
    for position, piece in edits:
        words[position % len(words)] = piece
    text = "".join(words)
    check_any_text(text)
    if parse(text, "f").problems and text.isascii() and "\\" not in text:
        with pytest.raises(lark.UnexpectedInput):
            whole_file_parser().parse(text)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.sampled_from(["", "net N {\n", NET + "trace t of N {\n"]),
    st.lists(st.sampled_from(PIECES), max_size=12),
)
def test_any_row_of_tokens_is_handled(opening, pieces):
    check_any_text(opening + " ".join(pieces) + "\n}")
