import random
from fractions import Fraction
from functools import cache

import pytest

from tests.compiler.compiling import compile_text, fixed, marked, net_of, spelt
from tpnlang.analysis.structural import reachability
from tpnlang.compiler.lints import MAX_WARNINGS


def warnings(*statements):
    return marked(compile_text(net_of(*statements)))


def test_a_misspelt_place_is_found_and_mended():
    text = net_of("initial new", "final done", "silent a: new -> packed", "silent b: pakced -> done")
    program = compile_text(text)
    assert marked(program) == [("never-filled", "pakced")]
    [warning] = program.diagnostics
    assert fixed(text, warning) == text.replace("pakced", "packed")
    assert fixed(text, warning._replace(fixes=warning.fixes[1:])) == text.replace("packed", "pakced")


def test_the_rarer_spelling_of_a_place_gets_the_warning():
    lines = ("initial new", "final done", "silent a: new -> pakced", "silent b: packed -> done")
    assert warnings(*lines, "silent c: packed -> done") == [("never-emptied", "pakced")]


@pytest.mark.parametrize("bounds", ["[30min, 4]", "[4, 1s]", "[4, 4s)"])
def test_bounds_in_an_unknown_unit_are_not_called_empty(bounds):
    assert [code for code, _ in warnings("initial p", f"silent a {bounds}: p ->")] == ["missing-unit"]


def test_numbered_places_are_not_misspellings_of_each_other():
    [warning] = compile_text(
        net_of("initial step1", "final step2", "silent a: step1 -> step2, step3")
    ).diagnostics
    assert (warning.code.name, warning.fixes) == ("never-emptied", ())


def test_a_join_of_exclusive_branches_is_unreachable_with_what_follows():
    text = net_of(
        "initial p", "silent a: p -> x", "silent b: p -> y", "silent j: x, y -> z", "silent k: z ->"
    )
    [warning] = compile_text(text).diagnostics
    assert warning.message == "`j` is unreachable: no run has tokens in `x` and `y` at once"
    assert warning.hints == ("so no run reaches `k` either",)


def test_a_rivals_deadline_is_pointed_at():
    program = compile_text(net_of("initial p", "silent a [0, 2]: p ->", "silent b [3, 4]: p ->"))
    assert marked(program) == [("dead-transition", "[3, 4]")]
    assert spelt(program, program.diagnostics[0].remarks[0].span) == "[0, 2]"


@pytest.mark.parametrize(
    ("first", "second", "dead"),
    [("[0, 2]", "[2, 4]", False), ("[0, 2)", "[2, 4]", True), ("[0, 2]", "(2, 4]", True)],
)
def test_open_bounds_decide_a_tie(first, second, dead):
    found = warnings("initial p", f"silent a {first}: p ->", f"silent b {second}: p ->")
    assert found == [("dead-transition", second)] * dead


@pytest.mark.parametrize(
    "statements",
    [
        ("semantics weak", "initial p", "silent a [0, 2]: p ->"),
        ("initial 2*p", "silent a [0, 2]: p ->"),
        ("initial p", "silent a [0, 2]: ?p ->"),
        ("initial p, q", "silent a [0, 2]: p, q ->", "silent c: q ->"),
        ("initial p", "silent a [0, 2]: p, !q ->", "silent c: -> q"),
        ("initial p", "silent a [0, 5]: p -> end", "priority a > b"),
    ],
)
def test_no_false_alarm(statements):
    assert warnings(*statements, "silent b [3, 4]: p ->") == []


def test_a_rival_is_found_among_too_many_markings_to_list():
    width = range(30)
    found = warnings(
        "initial p",
        "transition fork: p -> " + ", ".join(f"a{i}" for i in width),
        *(f"silent t{i} [0, 1]: a{i} -> b{i}" for i in width),
        "silent join: " + ", ".join(f"b{i}" for i in width) + " -> p",
        "silent slow [2, 3]: a7 -> b7",
    )
    assert found == [("dead-transition", "[2, 3]")]


def test_warnings_are_bounded():
    assert len(warnings("final", *(f"silent t{i}: -> p{i}" for i in range(500)))) == MAX_WARNINGS


def random_net(rng):
    def arcs(marks, counts):
        places = rng.sample("pqrs", rng.choice(counts))
        return ", ".join(rng.choice(marks) + rng.choice(["", "", "", "2*"]) + place for place in places)

    def interval():
        lower = rng.randint(0, 2)
        return rng.choice([f"[{lower}, {lower}]", f"({lower}, {lower + 1}]", f"[{lower}, {lower + 1})", ""])

    inputs = ["", "", "", "", "?", "!"]
    rules = (
        f"silent t{i} {interval()}: {arcs(inputs, [1, 1, 2])} -> {arcs([''], [0, 1, 1, 2])}" for i in range(4)
    )
    return net_of(f"initial {arcs([''], [1, 2])}", *rules)


def fired_in_some_run(net, most_states=600):
    """By brute force, under strong semantics, in steps of half a unit."""

    def enabled(marking):
        return enabled_in(tuple(marking.items()))

    @cache
    def enabled_in(tokens):
        marking = dict(tokens)
        return [
            t
            for t in net.transitions
            if all(marking.get(p, 0) >= w for p, w in t.inputs + t.reads)
            and all(marking.get(p, 0) < w for p, w in t.inhibitors)
        ]

    def add(marking, arcs, sign):
        return marking | {p: marking.get(p, 0) + sign * w for p, w in arcs}

    start = dict.fromkeys(net.places, 0) | dict(net.initial)
    states, seen, fired = [(start, {t.name: 0 for t in enabled(start)})], set(), set()
    for marking, clocks in states:
        if (key := (*marking.items(), *clocks.items())) in seen:
            continue
        if len(seen) > most_states:
            break
        seen.add(key)
        later = {name: min(clock + Fraction(1, 2), 4) for name, clock in clocks.items()}
        if all(
            later[t.name] <= t.interval.lower or t.interval.admits(later[t.name]) for t in enabled(marking)
        ):
            states.append((marking, later))
        for t in enabled(marking):
            if t.interval.admits(clocks[t.name]):
                fired.add(t.name)
                between = add(marking, t.inputs, -1)
                kept = {u.name: clocks.get(u.name, 0) for u in enabled(between) if u is not t}
                after = add(between, t.outputs, 1)
                states.append((after, {u.name: kept.get(u.name, 0) for u in enabled(after)}))
    return fired


@pytest.mark.parametrize("listing_markings", [True, False])
def test_what_is_said_never_to_fire_never_does(monkeypatch, listing_markings):
    if not listing_markings:
        monkeypatch.setattr(reachability, "_explore", lambda *_: None)
    rng, accused = random.Random(listing_markings), {"dead-transition": 0, "unreachable-transition": 0}
    for _ in range(400):
        text = random_net(rng)
        program = compile_text(text)
        found = [d for d in program.diagnostics if d.code.name in accused]
        fired = fired_in_some_run(program.nets["N"].net) if found else ()
        for warning in found:
            accused[warning.code.name] += 1
            assert warning.message.split("`")[1] not in fired, text
    assert min(accused.values()) >= 5
