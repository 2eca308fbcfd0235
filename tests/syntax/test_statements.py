"""What holds for every kind of statement, with the kinds taken from the grammar."""

from typing import get_args

import pytest

from tests.compiler.compiling import compile_text, errors, fixed
from tests.syntax.invariants import EVERY_STATEMENT, check_any_text
from tpnlang.syntax.errors import _EXAMPLE_STATEMENTS
from tpnlang.syntax.formatter import format_text
from tpnlang.syntax.parser import parse
from tpnlang.syntax.tables import STORED, build_tables, stored_text
from tpnlang.syntax.tree import StatementKind

KEYWORDS = [word for word in build_tables().literals if word.isidentifier()]
BLOCKS = parse(EVERY_STATEMENT, "").blocks


def test_the_stored_tables_are_current():
    assert STORED.read_text("ascii") == stored_text(build_tables()), "run: python -m tpnlang.syntax.tables"


def test_the_sample_has_every_statement_and_survives_writing():
    kinds = set(get_args(StatementKind)) - {"close", "unknown"}
    assert (
        {s.kind for s in parse(EVERY_STATEMENT, "").statements()} - {"close"}
        == kinds
        == set(_EXAMPLE_STATEMENTS)
    )
    assert errors(compile_text(EVERY_STATEMENT, other="net O {}")) == []
    check_any_text(EVERY_STATEMENT)
    assert format_text(EVERY_STATEMENT.replace(", ", " ,").replace(" = ", "=")) == format_text(
        EVERY_STATEMENT
    )


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: block.kind)
def test_every_prefix_of_every_statement_is_sound_or_gets_one_plain_message(block):
    lines = EVERY_STATEMENT.split("\n")
    header = lines[block.header.line - 1]
    texts = [header[:end] + "\n}" * ("{" in header and end > len(block.kind)) for end in range(len(header))]
    for statement in block.statements:
        line = lines[statement.line - 1]
        texts += [f"{header}\n{line[:end]}\n}}\n" for end in range(len(line))]
    for text in texts:
        check_any_text("net Base {}\nnet Desk {}\n" + text)
        messages = [
            p.diagnostic.message for p in parse(text, "").problems if "closes" not in p.diagnostic.message
        ]
        assert len(messages) <= 1
        assert not any(
            word in message for message in messages for word in ("expected ,", "expected  ", "$END")
        )


@pytest.mark.parametrize("word", KEYWORDS)
def test_a_keyword_is_a_name_in_deadlines_attributes_and_calendars(word):
    text = """
        calendar K { open mon 09:00-17:00 }
        net K {
          clock K
          transition K: ->
          interval K [0, 1]
          deadline K [0, 1]: K -> K, K when K = K
          deadline other [0, 1]: -> K
        }
        trace K of K {
          K = K
          K @ 1
        }
        log "l.csv" of K { rename K -> K }
    """.replace("K", word)
    program = compile_text(text)
    assert program.diagnostics == ()
    assert [deadline.stops for deadline in program.nets[word].net.deadlines] == [(word, word), (word,)]
    check_any_text(text)


@pytest.mark.parametrize(
    ("block", "line", "words", "mended"),
    [
        ("net N", "deadline", "expected a name after `deadline`", None),
        ("net N", "optional", "expected `deadline`", None),
        ("net N", "deadline d: a -> b", "needs an interval", None),
        ("net N", "deadline d [0, 1]: a => b", "only looks like `->`", "a -> b"),
        ("net N", "deadline d [0, 1]: a -> b when x == 1", "only looks like `=`", "x = 1"),
        ("net N", "priority = High", "belongs inside a trace", None),
        ("net N", "open mon 09:00-17:00", "belongs inside a calendar", None),
        ("trace t of N", "priority = Very high", "needs quotes", '"Very high"'),
        ("calendar c", "open mon-fri", "opening hours such as `09:00-17:00`", None),
        ("calendar c", "open mon-fri 09:00–17:00", "only looks like `-`", "09:00-17:00"),
        ("calendar c", "zone Europe/Rome", "needs quotes", '"Europe/Rome"'),
        ("calendar c", "closed 2026-12-24 to 2026-12-31", "a range is written", None),
        ("calendar c", "closed 24/12/2026", "ISO 8601", None),
    ],
)
def test_a_slip_is_named(block, line, words, mended):
    text = f"{block} {{\n  {line}\n}}\n" + "net N {}\n" * (block != "net N")
    [error] = errors(compile_text(text))
    assert words in error.message
    assert mended is None or mended in fixed(text, error)
