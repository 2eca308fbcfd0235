"""Whatever the net and the trace, the trace conforms once it is aligned as a whole."""

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.carets import FILE, checked
from tpnlang.diagnostics.fixes.text_edits import apply_edits

SHAPES = [
    ("initial p; final s", "a: p -> q", "b: q -> r", "c: r -> s", "d: q -> q"),
    ("initial p; final z", "a: p -> q, r", "b: q -> x", "c: r -> y", "d: x, y -> z"),
    ("initial p, q; final z", "a: p -> x", "b: q -> y", "c: x, q -> z", "d: x, y -> z"),
    ("initial p; final z", "a: p -> q", "~s: q -> r", "b: q -> r", "c: r -> z", "d: r -> p"),
    ("initial 2*p; final 2*z", "a: p -> q", "b: q -> z", "c: 2*q -> 2*z"),
    ("initial p, q; final x, y", "a: p -> m", "b: m -> x", "c: q -> m", "d: m -> y"),
    ("initial p, q; final x, y", "a: p, ?q -> x", "b: q -> y", "c: p, !q -> x"),
    ("initial p; priority a > b", "a: p -> q", "b: p -> q", "c: q -> p", "d: q ->"),
]
INTERVALS = ["", "[0, 2]", "[1, 3]", "(0, 2]", "(1, 4)", "[2, 2]", "[20min, 100min)", "(1, inf)"]
SPELLINGS = [
    lambda hours: str(hours),
    lambda hours: f"{hours * 50}min",
    lambda hours: f"2026-03-0{1 + hours // 5}",
    lambda hours: f"2026-03-02T{hours:02}:10+0{hours % 2}:00",
]


@st.composite
def programs(draw):
    markings, *rules = draw(st.sampled_from(SHAPES))
    lines = ["net N {", "unit hours", *markings.split("; ")]
    lines += (
        f"semantics {draw(st.sampled_from(['strong', 'weak']))}",
        f"clock {draw(st.sampled_from(['elapsed', 'wall']))}",
    )
    for rule in rules:
        name, arcs = rule.split(":")
        keyword = "silent" if name[0] == "~" else "transition"
        lines.append(f"{keyword} {name[-1]} {draw(st.sampled_from(INTERVALS))}:{arcs}")
    spell = draw(st.sampled_from(SPELLINGS))
    lines += ("}", draw(st.sampled_from(["", "", "partial "])) + "trace t of N {")
    if draw(st.booleans()):
        lines.append(f"  start {spell(0)}")
    events = draw(st.lists(st.tuples(st.sampled_from("abcdx"), st.none() | st.integers(0, 9)), max_size=5))
    for index, (label, hours) in enumerate(events):
        lines.append(f"  {label} @ {'?' if hours is None else spell(hours)} # note {index}")
    return "\n".join(lines) + "\n}\n"


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(programs(), st.sampled_from(["stamp", "delay", "mixed"]))
def test_rewritten_trace_conforms_and_every_fix_compiles(text, metric):
    report = checked(text, metric=metric)
    (result,) = report.traces
    deviations = [diagnostic for diagnostic in result.diagnostics if diagnostic.severity == "warning"]
    assert bool(deviations) == (result.alignment is not None and not result.conforms)
    if not deviations:
        return
    *single, whole = report.fixes(deviations[0])
    for fix in single:
        assert checked(apply_edits(text, fix.edits)).traces, fix
    fixed = apply_edits(report.texts[FILE], whole.edits)
    assert checked(fixed, metric=metric).exit_status == 0, fixed
    assert all(f"# note {index}\n" in fixed for index in range(len(result.trace.events)))
    assert fixed.count("@ ?") == sum(m.kind == "sync" and m.observed is None for m in result.alignment.moves)
