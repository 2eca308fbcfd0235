"""No pattern has a possessive quantifier or an atomic group, which Python 3.11.2 matches wrongly."""

import ast
import pkgutil
import re
import warnings
from importlib import import_module
from re import _parser

import pytest

import tpnlang
from tests.shared import ROOT
from tpnlang.syntax.tables import tables


def is_unportable(pattern):
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = repr(_parser.parse(pattern))
    except re.error:
        # It may be a piece of a pattern, which only its spelling can give away.
        return bool(re.search(r"(?<![\\(\[])[*+?}]\+|\(\?>", str(pattern)))
    return "POSSESSIVE_REPEAT" in parsed or "ATOMIC_GROUP" in parsed


def literals(source):
    """Any string may become a pattern. In an f-string, a letter stands for each value."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "x" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
            yield node.value


def test_no_pattern_is_possessive_or_atomic():
    patterns = [("the grammar", pattern) for _, pattern in tables().patterns]
    for file in (ROOT / "tpnlang").rglob("*.py"):
        patterns += ((file.name, text) for text in literals(file.read_text(encoding="utf-8")))
    for module in pkgutil.walk_packages(tpnlang.__path__, "tpnlang."):
        if not module.name.endswith("__main__"):
            values = vars(import_module(module.name)).values()
            patterns += ((module.name, value.pattern) for value in values if isinstance(value, re.Pattern))
    assert [(home, pattern) for home, pattern in patterns if is_unportable(pattern)] == []


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        *((source, True) for source in ('"a*+"', 'b"(?>a)"', '"(a{2}+|b)"', 'f"{a}++"', '"(a?+" + ")"')),
        *((source, False) for source in ('"[*+]"', r'r"\++"', '"a+?"')),
    ],
)
def test_such_patterns_are_recognised(source, expected):
    assert any(map(is_unportable, literals(source))) == expected
