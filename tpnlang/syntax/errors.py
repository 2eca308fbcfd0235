"""Explains a broken statement: as a common mistake if it is one, or else by what the grammar expected."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from tpnlang.source.diagnostic import Diagnostic, Fix, Span, TextEdit
from tpnlang.source.phrases import series
from tpnlang.source.text import quote
from tpnlang.syntax.codes import SYNTAX_ERROR
from tpnlang.syntax.grammar import END, expected_after, parse_shape
from tpnlang.syntax.line_parser import ParsedStatement
from tpnlang.syntax.literals import UNIT_NAMES
from tpnlang.syntax.names import quote_string, read_name
from tpnlang.syntax.tree import DEADLINE_OPTIONS, Context, Statement, StatementKind, SyntaxProblem, Token

_SIGN_REPLACEMENTS = {
    "→": "->", "⟶": "->", "⇒": "->", "–>": "->", "—>": "->", "−>": "->", "=>": "->", "-->": "->",
    "==": "=", "≠": "!=", "<>": "!=", "≤": "<=", "≥": ">=",
    "−": "-", "–": "-", "‑": "-", "∞": "inf", "×": "*", "，": ",", "：": ":", "＠": "@",
}  # fmt: skip
_ODD_QUOTES = "“”„‟«»‘’‚'″"
_NOT_NAMES = ("NUMBER", "RATIO", "DURATION", "STAMP", "HOURS", "DAYS")
_DATE = (
    r"\d{1,4}[-./]\s?\d{1,2}[-./]\s?\d{1,4}|\d{4}-W?\d\d"
    r"|\d\d?[-. ]+[^\W\d]{3,}[-. ]+\d\d|[^\W\d]{3,}\.? \d\d?,? \d{4}"
)
_ISO_FORM = "write ISO 8601, year first, such as 2026-03-02 or 2026-03-02T08:00+01:00"

_EXAMPLE_STATEMENTS: dict[StatementKind, str] = {
    "net": "net Order {",
    "trace": "trace monday of Order {",
    "log": 'log "cases.csv" of Order',
    "import": 'import "order.tpn"',
    "unit": "unit hours",
    "semantics": "semantics weak",
    "clock": "clock wall",
    "resolution": "resolution 1s",
    "initial": "initial new, 2*clerk",
    "final": "final done",
    "transition": 'transition pack "Pack goods" [0, 4]: ordered -> packed',
    "silent": "silent skip [0, 0]: ordered -> packed",
    "priority": "priority urgent > routine",
    "origin": "start 2026-03-02T08:00Z",
    "event": "pack @ 1.5",
    "option": 'case "Case ID"',
    "calendar": "calendar office {",
    "deadline": "deadline reply [0, 4h]: Open -> Answer when priority = High",
    "pause": "pause Hold, Wait -> Resume",
    "deadline_clock": "clock elapsed",
    "restart": "restart",
    "end_of_day": "end_of_day",
    "interval": 'interval "Pack goods" [0, 2d]',
    "hide": "hide INVISIBLE",
    "silent_steps": "silent_steps instant",
    "now": "now 2026-03-02T08:00Z",
    "attribute": "priority = High",
    "rename": 'rename "Pack", packing -> "Pack goods"',
    "ignore": 'ignore Comment, "Add note"',
    "events": 'events Created, "Resolved at"',
    "finished_by": "finished_by Close, Cancel",
    "zone": 'zone "Europe/Rome"',
    "open": "open mon-fri 09:00-12:30, 13:30-18:00",
    "closed": "closed 2026-12-24, 2026-12-28..2026-12-31",
    "holidays": 'holidays "IT"',
}
_BLOCKS: tuple[Context, ...] = ("net", "trace", "calendar", "deadline")
_OPTIONS = ("pause", "clock", "restart", "end_of_day")


class CommonMistake(NamedTuple):
    """A common mistake of people or word processors, with the text that corrects it if that is known."""

    column: int
    text: str
    message: str
    replacement: str | None = None


def _find_mistake(
    statement: Statement, fault: int, expected: frozenset[str], line: str
) -> CommonMistake | None:
    """The cause of the error at token `fault`, if it is a known one."""
    tokens = statement.tokens
    if fault == len(tokens):
        return None
    line = line[: tokens[-1].end_column - 1]
    for mistakes in (
        _option_mistakes(statement, line),
        _sign_mistakes(tokens, fault, line),
        _character_mistakes(tokens[fault], line),
        _deadline_mistakes(statement, fault, line),
        _deadline_option_mistakes(statement, fault),
        _statement_mistakes(statement, fault),
        _time_mistakes(tokens, fault, line),
        _interval_mistakes(tokens, fault, expected, line),
        _name_mistakes(statement, fault, expected, line),
    ):
        if mistake := next(mistakes, None):
            return mistake
    return None


def _option_mistakes(statement: Statement, line: str) -> Iterator[CommonMistake]:
    """Finds a log's option that is written as it would be on the command line."""
    if statement.kind != "option":
        return
    first = statement.tokens[0]
    option = re.fullmatch(r"(\w+(?:-\w+)*)(\s*[:=]\s*|\s+)(.+)", line[first.column - 1 :])
    if option is None:
        return
    keyword, gap, value = option.groups()
    if "-" in keyword:
        yield CommonMistake(
            first.column, keyword, "in a log block, an option has `_` for `-`", keyword.replace("-", "_")
        )
    if gap.strip():
        yield CommonMistake(
            first.column + len(keyword), gap, "only a space stands between an option and its value", " "
        )
    if not re.search(rf'["{_ODD_QUOTES}]|\s//|\w;$', value) and value.isprintable():
        yield _needs_quotes(first.column + option.start(3), value)


def _sign_mistakes(tokens: tuple[Token, ...], fault: int, line: str) -> Iterator[CommonMistake]:
    """Finds an operator of another language that begins with one of our signs, such as `==`."""
    for token in tokens[max(fault - 1, 0) : fault + 1]:
        if token.kind in ("=", "<") and (sign := line[token.column - 1 :][:2]) in _SIGN_REPLACEMENTS:
            yield _wrong_sign(token.column, sign)


def _wrong_sign(column: int, sign: str) -> CommonMistake:
    return CommonMistake(
        column, sign, f"{quote(sign)} only looks like `{_SIGN_REPLACEMENTS[sign]}`", _SIGN_REPLACEMENTS[sign]
    )


def _character_mistakes(token: Token, line: str) -> Iterator[CommonMistake]:
    if token.kind != "INVALID":
        return
    if token.text[0] == '"':
        yield _string_mistake(token)
    index = next(i for i, c in enumerate(token.text + " ") if not ("_" + c if i else c).isidentifier())
    column, rest = token.column + index, line[token.column + index - 1 :]
    if quoted := re.match(f'[{_ODD_QUOTES}]([^{_ODD_QUOTES}"]*)[{_ODD_QUOTES}"]', "" if index else rest):
        style = "single quotes" if rest[0].isascii() else "typographic quotes"
        yield CommonMistake(
            column, quoted[0], f"a name goes in straight double quotes, not {style}", f'"{quoted[1]}"'
        )
    for sign in sorted(_SIGN_REPLACEMENTS, key=len, reverse=True):
        if rest.startswith(sign):
            yield _wrong_sign(column, sign)
    if rest.startswith(("//", "--", "%")):
        yield CommonMistake(column, rest[: 1 if rest[0] == "%" else 2], "a comment begins with `#`", "#")
    if rest.strip() == ";":
        yield CommonMistake(column, ";", "a statement ends with its line, and needs no `;`", "")
    if not rest[0].isprintable():
        name = unicodedata.name(rest[0], "a control character").lower()
        yield CommonMistake(
            column, rest[0], f"there is an invisible character here: U+{ord(rest[0]):04X}, {name}", ""
        )


def _string_mistake(token: Token) -> CommonMistake:
    if re.fullmatch(r'"(?:[^"\\]|\\.)*"', token.text):
        try:
            read_name(token.text)
        except ValueError as error:
            return CommonMistake(
                token.column, token.text, f"{error}: write `\\\\` for a backslash, and `/` in a path"
            )
    if closed := re.match(r'"([^“”]*)[“”]', token.text):
        return CommonMistake(
            token.column, closed[0], "this string ends with a typographic quote", f'"{closed[1]}"'
        )
    return CommonMistake(token.column, token.text, 'this string has no closing `"`')


def _statement_mistakes(statement: Statement, fault: int) -> Iterator[CommonMistake]:
    tokens = statement.tokens
    first, found, kinds = tokens[0], tokens[fault], [token.kind for token in tokens]
    if statement.kind == "event" and fault == 3 and "@" in kinds[fault:]:
        yield CommonMistake(found.column, found.text, "each event stands on a line of its own")
    if statement.kind == "event" and kinds[1:] == ["STAMP"] and sorted(first.text.lower()) == sorted("start"):
        yield CommonMistake(first.column, first.text, "the beginning of a trace is written `start`", "start")
    if not fault and first.text in ("place", "places"):
        yield CommonMistake(first.column, first.text, "places are not declared: a place exists by being used")
    if found.kind == "*" and tokens[fault - 1].role == "place" and kinds[fault + 1 : fault + 2] == ["NUMBER"]:
        yield CommonMistake(found.column, found.text, "a weight stands before its place, as in `2*p`")
    if statement.kind == "open" and (dash := next((t for t in tokens[fault:] if t.text[0] in "–—−"), None)):
        yield CommonMistake(dash.column, dash.text[0], f"{quote(dash.text[0])} only looks like `-`", "-")
    if statement.kind == "closed" and kinds[fault - 1] == "STAMP":
        message = "closed days have commas between them, and a range is written 2026-12-28..2026-12-31"
        yield CommonMistake(found.column, found.text, message)
    if statement.kind == "open" and (kinds[fault - 1] == "STAMP" or (found.kind == "NUMBER" and fault == 1)):
        message = (
            "expected days and their hours, as in `open mon-fri 09:00-17:00` or `open 2026-12-24 09:00-13:00`"
        )
        yield CommonMistake(found.column, found.text, message)
    if kinds == ["{"]:
        yield CommonMistake(
            first.column, first.text, "a `{` stands on the same line as the header of its block"
        )


def _deadline_mistakes(statement: Statement, fault: int, line: str) -> Iterator[CommonMistake]:
    if statement.kind != "deadline":
        return
    before, found = statement.tokens[fault - 1 : fault + 1]
    is_due_date = before.role == "attribute_name" and statement.tokens[fault - 2].kind == "by"
    message = None
    if found.kind == ":" and before.role == "deadline_name":
        message = "a deadline needs an interval before the `:`, such as `[0, 4h]`, or `by` and an attribute"
    elif (found.kind == "by" and before.kind in ("]", ")")) or (is_due_date and found.kind in ("[", "(")):
        message = "a deadline has an interval or `by`, but not both"
    elif before.kind == "by" and before.role == "keyword" and found.kind in (":", *_NOT_NAMES):
        message = "`by` names the attribute that holds the due time, as in `by due`"
    elif (
        is_due_date
        and found.kind == "NAME"
        and ":" in (rest := line[before.column - 1 :])
        and '"' not in rest
    ):
        yield _needs_quotes(before.column, rest.partition(":")[0].rstrip())
    elif found.kind == "by":
        message = "`by` stands in place of the interval, as in `deadline ship by due: Order -> Ship`"
    elif found.kind in _OPTIONS:
        message = (
            f"a deadline's options stand in braces, as in `{{ {line[found.column - 1 :].rstrip(' {')} }}`"
        )
    elif before.role == "attribute_value" and found.kind == "when":
        yield CommonMistake(found.column, found.text, "a further condition begins with `and`", "and")
    elif before.role == "attribute_value" and found.text == "or":
        message = "conditions are joined only by `and`; list other values with commas, as in `= High, Urgent`"
    if message and message.isprintable():
        yield CommonMistake(found.column, found.text, message)


def _deadline_option_mistakes(statement: Statement, fault: int) -> Iterator[CommonMistake]:
    if statement.kind not in DEADLINE_OPTIONS:
        return
    found, rest = statement.tokens[fault], [token.kind for token in statement.tokens[fault:]]
    if any(kind in _OPTIONS for kind in rest[:2]):
        yield CommonMistake(found.column, found.text, "each option of a deadline stands on a line of its own")
    if statement.kind in ("restart", "end_of_day"):
        yield CommonMistake(found.column, found.text, f"`{statement.kind}` stands alone, and takes no value")
    if statement.kind == "pause" and found.text in ("until", "to", "resume") and rest[1:]:
        yield CommonMistake(found.column, found.text, "the labels that end a pause stand after `->`", "->")


def _time_mistakes(tokens: tuple[Token, ...], fault: int, line: str) -> Iterator[CommonMistake]:
    marks = [i for i, token in enumerate(tokens[:fault]) if token.kind == "@" or token.role == "keyword"]
    if marks and tokens[marks[-1]].kind in ("@", "start", "now", "closed", "unit", "resolution"):
        column = tokens[marks[-1] + 1].column
        text = line[column - 1 :]
        if tokens[fault - 1].kind == "STAMP" and re.fullmatch("[A-Z]{3,5}", tokens[fault].text):
            message = "a time zone is written as `Z` or as an offset, such as +01:00"
            yield CommonMistake(tokens[fault].column, tokens[fault].text, message)
        if re.match(_DATE, text):
            yield CommonMistake(
                column, text, f"{quote(text)} is not a date that can be read safely: {_ISO_FORM}"
            )
        if re.fullmatch(r"-?\d{1,3}(?:[,.'’\s]\d{3})+(?:[.,]\d+)?", text):
            message = "write a number with a decimal point, and with no comma or other thousands separator"
            yield CommonMistake(column, text, message)
        if re.fullmatch(r"-?\d+,\d+\s?[a-z]*", text):
            yield CommonMistake(
                column, text, "this number has a decimal comma, not a point", text.replace(",", ".")
            )
        if re.match(r"\d\d?:\d\d", text):
            message = "a time of day needs its date, as in 2026-03-02T08:30; a duration is written 8h30min"
            yield CommonMistake(column, text, message)
    number, word = tokens[fault - 1], tokens[fault]
    if number.kind == "NUMBER" and number.role in ("time", "amount") and word.kind == "NAME":
        suffix = UNIT_NAMES.get(word.text.lower())
        message = f"{quote(word.text)} is not a unit: a duration ends in ms, s, min, h, d or w"
        yield CommonMistake(word.column, word.text, message, suffix)


def _interval_mistakes(
    tokens: tuple[Token, ...], fault: int, expected: frozenset[str], line: str
) -> Iterator[CommonMistake]:
    found = tokens[fault]
    opening = next((token for token in tokens[:fault] if token.kind in ("[", "(")), None)
    if (found.kind == "]" and "[" in expected) or (found.kind == "[" and "]" in expected):
        bracket = "(" if found.kind == "]" else ")"
        yield CommonMistake(
            found.column, found.text, "an open end of an interval has a round bracket", bracket
        )
    if "inf" in expected and "NAME" not in expected and found.text.lower() in ("w", "inf", "infinity", "oo"):
        yield CommonMistake(found.column, found.text, "no deadline is written `inf`", "inf")
    if opening and found.kind in (",", "INVALID") and found.text in (",", ";") and "NAME" not in expected:
        text = re.split(r"[\])]", line[opening.column :], maxsplit=1)[0]
        bounds = re.split(r";\s*|,\s+", text)
        # The comma of 1,000 may mark thousands.
        sure = len(bounds) == 2 and not re.search(r"[1-9]\d{0,2},\d{3}(?!\d)", text)
        mended = ", ".join(bound.replace(",", ".") for bound in bounds) if sure else None
        message = "an interval is two bounds with a comma between; a decimal comma has to be a point"
        if tokens[fault - 1].role == "amount":
            yield CommonMistake(opening.column + 1, text, message, mended)


def _name_mistakes(
    statement: Statement, fault: int, expected: frozenset[str], line: str
) -> Iterator[CommonMistake]:
    if statement.kind in ("open", "closed"):
        return
    tokens = statement.tokens
    found, kinds = tokens[fault], [token.kind for token in tokens]
    if "@" in kinds[1:] and fault < kinds.index("@") and (statement.kind != "unknown" or "NAME" in expected):
        text = line[tokens[0].column - 1 : tokens[kinds.index("@") - 1].end_column - 1]
        if statement.kind in ("event", "origin", "now", "unknown") and '"' not in text:
            yield _needs_quotes(tokens[0].column, text)
    if (
        statement.kind == "attribute"
        and fault == 3
        and "@" not in kinds
        and '"' not in line[tokens[2].column - 1 :]
    ):
        yield _needs_quotes(tokens[2].column, line[tokens[2].column - 1 :])
    if statement.kind == "silent" and fault == 2 and found.kind == "STRING":
        yield CommonMistake(
            found.column, found.text, "a silent transition leaves no event, so it has no label", ""
        )
    if found.kind in ("?", "!") and tokens[fault - 1].kind == "*" and "->" not in kinds[:fault]:
        yield CommonMistake(
            found.column, found.text, f"the mark stands before the weight, as in `{found.text}2*p`"
        )
    if found.kind in ("?", "!") and "NAME" in expected and statement.kind in ("transition", "silent"):
        yield CommonMistake(
            found.column, found.text, "read and inhibitor arcs stand before `->`, among the inputs"
        )
    if found.kind == "INVALID" or (found.kind in _NOT_NAMES and "NAME" in expected):
        before = tokens[fault - 1]
        joined = fault > 0 and before.kind == "NAME" and before.end_column == found.column
        column = before.column if joined else found.column
        word = re.match(r"(?:(?!->)[^\s,:@\[({\"])+", line[column - 1 :])
        if word and word[0] != "=" and (joined or "NAME" in expected):
            yield _needs_quotes(column, word[0])


def _needs_quotes(column: int, text: str) -> CommonMistake:
    return CommonMistake(
        column, text, f"{quote(text)} is not a plain name, so it needs quotes", quote_string(text)
    )


def explain(statement: Statement, phrase: ParsedStatement, line: str) -> SyntaxProblem:
    fault = phrase.fault or 0
    kinds = tuple(token.kind for token in statement.tokens)
    expected = expected_after(phrase.context, kinds[:fault])
    if mistake := _find_mistake(statement, fault, expected, line):
        return SyntaxProblem(_mistake_diagnostic(statement, *mistake))
    # `unit = hours` is a mistake in a net, and not an attribute of a trace.
    if not (fault and "=" in kinds and statement.kind != "priority") and (
        home := _block_that_accepts(kinds, phrase.context)
    ):
        where = "the `{ ... }` block of a deadline" if home == "deadline" else f"a {home}"
        message = f"this statement belongs inside {where}"
        return SyntaxProblem(Diagnostic(SYNTAX_ERROR, statement.span, message))
    hints = (
        (f"for example: {_EXAMPLE_STATEMENTS[statement.kind]}",)
        if statement.kind in _EXAMPLE_STATEMENTS
        else ()
    )
    if phrase.context == "deadline" and statement.tokens[0].text == "resume":
        hints = ("the labels that end a pause stand after `->`, as in `pause Hold -> Resume`",)
    wanted = series(_describe(expected), "or")
    if fault == len(kinds):
        last = statement.tokens[-1]
        message = f"expected {wanted} after {quote(last.text)}"
        return SyntaxProblem(Diagnostic(SYNTAX_ERROR, statement.span_of(last), message, hints=hints))
    found = statement.tokens[fault]
    message = f"expected {wanted}, found {quote(found.text)}"
    diagnostic = Diagnostic(SYNTAX_ERROR, statement.span_of(found), message, hints=hints)
    return SyntaxProblem(diagnostic, found.text, _keywords(expected))


def _mistake_diagnostic(
    statement: Statement, column: int, text: str, message: str, replacement: str | None
) -> Diagnostic:
    span = Span(statement.file, statement.line, column, statement.line, column + len(text))
    if replacement is None:
        return Diagnostic(SYNTAX_ERROR, span, message)
    title = f"Write {quote(replacement)}" if replacement else f"Remove {quote(text)}"
    fix = Fix(title, (TextEdit(span, replacement),))
    hints = ("w" + title[1:],) if replacement else ()
    return Diagnostic(SYNTAX_ERROR, span, message, hints=hints, fixes=(fix,))


def _block_that_accepts(kinds: tuple[str, ...], context: Context) -> Context | None:
    """The other kind of block in which this statement would be right."""
    homes = (home for home in _BLOCKS if home != context and parse_shape(home, kinds).fault is None)
    return next(homes, None)


def _keywords(expected: frozenset[str]) -> tuple[str, ...]:
    """The expected keywords. There are none where a name may stand, since every keyword then may."""
    return () if "NAME" in expected else tuple(sorted(kind for kind in expected if kind.islower()))


def _describe(expected: frozenset[str]) -> list[str]:
    words: list[str] = []
    if "DAYS" in expected:
        words += ("a weekday", "a range such as `mon-fri`")
    elif "NAME" in expected:
        words.append("a name")
    elif "STRING" in expected:
        words.append("a label in quotes" if ":" in expected else "a file name in quotes")
    if "DURATION" in expected:
        words += ("a number", "a duration")
    if "STAMP" in expected and ("NAME" not in expected or "DAYS" in expected):
        words.append("a date")
    if "HOURS" in expected:
        words.append("opening hours such as `09:00-17:00`")
    signs = {kind for kind in expected if not kind[-1].isalpha()}
    if "NAME" in expected:
        signs -= {"?", "!"}
    if "[" in signs:
        signs -= {"[", "("}
        words.append("an interval")
    words += (f"`{kind}`" for kind in (*_keywords(expected), *sorted(signs)))
    return [*words, "the end of the line"] if END in expected else words
