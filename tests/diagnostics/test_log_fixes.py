"""Each warning about a log has a quick fix in its `log` block, and no advice in the editor names a flag."""

import ast
import re

import pytest

import tpnlang
from tests.diagnostics.catalogue import CATALOGUE
from tests.shared import ROOT
from tpnlang.diagnostics.fixes.log_block import log_block_fixes
from tpnlang.diagnostics.fixes.text_edits import apply_edits
from tpnlang.source.advice import worded_for
from tpnlang.syntax.parser import parse

NET = "net N {\n  unit hours\n  deadline d [0, 4]: a -> b\n}\n"
STEPS = NET.replace(
    "deadline", "initial p\n  final r\n  transition a: p -> q\n  transition b: q -> r\n  deadline"
)
HEAD, A, B = "case,activity,time", "2026-03-02 09:00", "2026-03-02 10:00"
GOOD = f"{HEAD}\n1,a,{A}\n1,b,{B}\n"
STAGED = f"{HEAD},lifecycle\n1,a,{A},start\n1,a,{A},complete\n1,b,{B},complete\n"


def xes(*parts, head=""):
    return f"<log>{head}{''.join(parts)}</log>"


def element(tag, *children, **keys):
    strings = "".join(
        f'<string key="{k.replace("name", "concept:name")}" value="{v}"/>' for k, v in keys.items()
    )
    return f"<{tag}>{strings}{''.join(children)}</{tag}>"


def events(key="name", **keys):
    stamps = (f'<date key="time:timestamp" value="{time.replace(" ", "T")}:00"/>' for time in (A, B))
    return [
        element("event", stamp, **{key: label}, **keys) for label, stamp in zip("ab", stamps, strict=True)
    ]


# The code, the log, the lines of its block, words of the fix that makes the diagnostic go, and the net.
FIXED = [
    ("guessed-column", GOOD.replace("activity", "what"), "", "activity what"),
    ("guessed-column", f"id,a,b\n1,{A},{B}\n", "", "events a, b", NET.replace("-> b", "-> b, c")),
    ("unknown-column", GOOD, "case ticket", "case case"),
    ("unknown-column", f"case,activity,x,y\n1,a,{A},{B}\n1,b,{B},{B}\n", "", "time y"),
    ("ambiguous-times", f"{HEAD}\n1,a,01/02/2026\n1,b,02/02/2026\n", "", "dates dmy"),
    ("bad-row", f"{GOOD}2,,{A}\n", "", "bad_rows skip"),
    ("skipped-row", f"{GOOD}2,,{A}\n", "bad_rows skip", "Remove `bad_rows`"),
    ("unknown-lifecycle", STAGED, "lifecycle done", "lifecycle complete"),
    ("lifecycle-filtered", STAGED, "", "lifecycle all"),
    ("half-filled-row", f"{STAGED}1,c,{B},start\n", "", "lifecycle all"),
    ("events-sorted", f"{HEAD}\n1,b,{B}\n1,a,{A}\n", "", "order newest_first"),
    ("untimed-log", "case,activity\n1,a\n1,b\n", "", "time none", STEPS),
    ("doubtful-times", GOOD.replace(A, f"{A}Z"), "", "zone UTC"),
    ("doubtful-times", f"{HEAD}\n1,a,1772442000\n1,b,1772445600\n", "", "dates unix"),
    ("timeless-cases", f"{HEAD},end\n1,a,{A},{A}\n1,b,{A},{B}\n1,c,{A},{B}\n", "time time", "time end"),
    (
        "bare-dates",
        "case,activity,date,hour\n1,a,2026-03-02,09:00\n1,b,2026-03-03,10:00\n",
        "time date",
        "date+hour",
    ),
    ("uncounted-starts", f"case,activity,start,end\n1,a,{A},{B}\n1,b,{B},{B}\n", "", "lifecycle complete"),
    ("placeholder-dates", f"{GOOD}1,c,9999-12-31 00:00\n", "", "placeholders unknown"),
    ("unknown-activity", f'{GOOD}1,"c, d",{B}\n', "", 'ignore "c, d"', STEPS),
    ("unknown-activity", GOOD.replace(",b,", ",B!,"), "", 'rename "B!" -> b', STEPS),
    ("ignored-events", f"{GOOD}1,c,{B}\n", "ignore c", "Remove `ignore`"),
    ("unused-mapping", f"{GOOD}1,c,{B}\n", "ignore C", "Change `C` to `c`"),
    ("unused-mapping", f"{GOOD}1,c,{B}\n", "ignore x, c", "Remove `x`"),
    ("unused-mapping", GOOD, "rename x -> a", "Remove `x`"),
    ("repeated-case", xes(*(element("trace", *events(), name=1, id=n) for n in "12")), "", "case id"),
    ("caseless-events", xes(element("trace", *events(), name=1, id=1), *events(id=2)), "", "case id"),
    (
        "chosen-classifier",
        xes(element("trace", *events("step", name="x")), head='<classifier name="Step" keys="step"/>'),
        "",
        "activity Step",
    ),
    ("guessed-encoding", f"{GOOD}1,Prüfung für Käse,{B}\n".encode("cp1252"), "", "encoding cp1252"),
    ("unreadable-file", None, "", "Read `log 2.csv` instead"),
    ("foreign-log", f"{HEAD},step\n1,x,{A},a\n1,y,{B},b\n", "", "activity step", STEPS),
    ("unseen-label", f"{GOOD}2,B,{B}\n", "", "rename B -> b"),
    ("unseen-label", f"{GOOD}1,Close,{B}\n", "finished_by close", "Change `close` to `Close`"),
    ("unfinished-cases", f"{GOOD}2,a,{A}\n3,a,{A}\n", "", "unfinished running", STEPS),
    ("idle-now", GOOD, "now 2026-03-03", "unfinished running"),
    ("events-after-now", GOOD, "unfinished running\n  now 2026-03-01", "Remove `now`"),
]
ONLY_THE_DATA_CAN_CHANGE = {
    "rounded-times",
    "rounded-cases",
    "doubtful-cases",
    "untimed-events",
    "uneven-stamps",
    "repeated-events",
}
NEVER_IN_THE_EDITOR = {"split-cases"}


def found_in(model, text, code):
    model.write_text(text, "utf-8")
    return [each for each in tpnlang.check_file(str(model)).diagnostics if each.code.name == code]


def test_every_warning_about_a_log_is_accounted_for():
    warnings = {code.name for code in CATALOGUE["Event logs"] if code.severity != "error"}
    assert warnings - {code for code, *_ in FIXED} == ONLY_THE_DATA_CAN_CHANGE | NEVER_IN_THE_EDITOR


@pytest.mark.parametrize("example", FIXED, ids=lambda example: f"{example[0]}: {example[3]}")
def test_a_fix_makes_the_diagnostic_go(tmp_path, example):
    code, log, lines, title, net = (*example, NET)[:5]
    name = "log.xes" if str(log).startswith("<") else "log.csv"
    data = log if isinstance(log, bytes) else (log or GOOD).encode()
    (tmp_path / (name if log else "log 2.csv")).write_bytes(data)
    model = tmp_path / "model.tpn"
    text = net + f'log "{name}" of N' + (f" {{\n  {lines}\n}}\n" if lines else "  # ours\n")
    [found, *_] = found_in(model, text, code)
    assert not re.search(
        "`--", " ".join(worded_for("editor", each) for each in (found.message, *found.hints))
    )
    fixes = log_block_fixes(parse(text, str(model)).blocks[-1], found)
    [fix] = [each for each in fixes if title in each.title]
    mended = apply_edits(text, fix.edits)
    assert not parse(mended, str(model)).problems
    assert not found_in(model, mended, code)


@pytest.mark.parametrize(
    "block", ["{}", "{ ties any }", "{\n  ties any }", "{ bad_rows stop\n}", "{  # ours\n}"]
)
def test_a_line_is_added_wherever_the_braces_stand(tmp_path, block):
    (tmp_path / "log.csv").write_text(f"{GOOD}2,,{A}\n")
    model, text = tmp_path / "model.tpn", f'{NET}log "log.csv" of N {block}\n'
    [found] = found_in(model, text, "bad-row")
    [fix] = log_block_fixes(parse(text, str(model)).blocks[-1], found)
    assert found_in(model, apply_edits(text, fix.edits), "skipped-row")


def names_a_flag(node):
    """Whether this code names a flag other than through advice, or loses advice in an f-string."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return False
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("advice", "Code"):
        return False
    if isinstance(node, ast.FormattedValue):
        return bool(re.search(r"option_usage|flag_or_line|BUDGET", ast.unparse(node)))
    if isinstance(node, ast.Constant):
        return bool(re.search(r"`[^`]*--[a-z]", str(node.value)))
    return any(map(names_a_flag, ast.iter_child_nodes(node)))


def test_what_the_editor_shows_names_a_flag_only_through_advice():
    packages = ("source", "syntax", "formats", "compiler", "diagnostics", "report", "server")
    files = (file for package in packages for file in (ROOT / "tpnlang" / package).rglob("*.py"))
    texts = {file.relative_to(ROOT).as_posix(): file.read_text("utf-8") for file in files}
    suspects = (name for name, text in texts.items() if re.search(r"--[a-z]|_usage|_or_line|BUDGET", text))
    assert [name for name in suspects if names_a_flag(ast.parse(texts[name]))] == []
