"""The LALR(1) tables and the terminals of the grammar, as plain data.

Lark takes longer to build them than a small check takes, so they are stored in tables.json. After a change to
the grammar they are built afresh on each start, until `python -m tpnlang.syntax.tables` stores them again.
"""

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, get_args
from zlib import crc32

from tpnlang.syntax.tree import Context

END = "$END"
STORED = Path(__file__).with_name("tables.json")


class Tables(NamedTuple):
    checksum: int
    """The CRC-32 of the grammar from which the tables were built."""
    patterns: list[tuple[str, str]]
    """Each terminal with its regular expression, in the order in which they are tried."""
    literals: list[str]
    """The keywords and the signs."""
    starts: dict[str, int]
    """The first state, by context."""
    rules: list[tuple[str, int]]
    """Each rule's name and length."""
    states: list[dict[str, int]]
    """By kind of token, or by `<rule>`: the next state, or `~n` to reduce by rule n."""


def grammar_text() -> str:
    """The Lark grammar, from inside the installed package, or else from the checkout."""
    here = Path(__file__)
    packaged = here.with_name("tpn.lark")
    return (packaged if packaged.exists() else here.parents[2] / "grammar" / "tpn.lark").read_text("utf-8")


@cache
def tables() -> Tables:
    stored = json.loads(STORED.read_bytes())
    if stored["checksum"] != crc32(grammar_text().encode()):
        return build_tables()
    # States that take the same kinds of token share one list of them.
    kinds = [group.split() for group in stored.pop("kinds")]
    stored["states"] = [dict(zip(kinds[group], actions, strict=True)) for group, *actions in stored["states"]]
    return Tables(**stored)


def build_tables() -> Tables:
    """Builds the tables with Lark. All is numbered as it is reached, so equal grammars give equal tables."""
    import lark
    from lark.parsers.lalr_analysis import Shift

    text = grammar_text()
    starts = {context: f"{context}_statement" for context in get_args(Context) if context != "unknown"}
    parser = lark.Lark(text, parser="lalr", lexer="basic", start=list(starts.values()))
    table: Any = parser.parse_interactive(start=starts["top"]).parser_state.parse_conf.parse_table
    literals = {t.name: t.pattern.value for t in parser.terminals if t.pattern.type == "str"}
    reached = [table.start_states[start] for start in starts.values()]
    states, rules = [], dict[tuple[str, int], int]()
    for state in reached:
        actions = {}
        for name, (action, target) in sorted(table.states[state].items()):
            kind = literals.get(name, name) if name.isupper() else f"<{name}>"
            if action is Shift:
                if target not in reached:
                    reached.append(target)
                actions[kind] = reached.index(target)
            else:
                actions[kind] = ~rules.setdefault(
                    (str(target.origin.name), len(target.expansion)), len(rules)
                )
        states.append(actions)
    by_priority = sorted(parser.terminals, key=lambda terminal: -terminal.priority)
    patterns = [
        (t.name, t.pattern.value) for t in by_priority if t.pattern.type == "re" and t.name != "SPACE"
    ]
    numbers = {context: number for number, context in enumerate(starts)}
    return Tables(crc32(text.encode()), patterns, sorted(literals.values()), numbers, list(rules), states)


def stored_text(built: Tables) -> str:
    kinds: dict[str, int] = {}
    states = [[kinds.setdefault(" ".join(state), len(kinds)), *state.values()] for state in built.states]
    return (
        json.dumps(built._asdict() | {"states": states, "kinds": list(kinds)}, separators=(",", ":")) + "\n"
    )


if __name__ == "__main__":
    STORED.write_text(stored_text(build_tables()), "ascii")
