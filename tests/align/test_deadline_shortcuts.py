"""The quick methods for late deadlines across forks and joins, against the general ones and in logs."""

from dataclasses import replace
from random import Random
from unittest.mock import patch

import pytest

from tests.align.test_deadlines import FORK, corrections
from tests.align.test_logs import case_alignment, log_of, plain
from tests.generators import net_of, trace_of
from tpnlang.align.labels.automaton import edit_table
from tpnlang.align.log import align_log
from tpnlang.align.numbered_trace import Variant
from tpnlang.align.search import VariantSearch
from tpnlang.align.timing import choose_engine
from tpnlang.align.trace import align_trace
from tpnlang.model.alignment import METRICS, AlignOptions
from tpnlang.model.numbered_net import number_net

NET = net_of("""
    semantics weak
    initial i
    final o
    transition a: i -> m
    transition b [1, 9]: m -> n
    silent split [0, 0]: n -> p, q
    transition c [0, 7]: p -> r
    silent again [0, 0]: r -> p
    transition d [1, 7]: q -> s
    silent join [0, 0]: r, s -> t
    transition e: t -> u
    transition f [0, 12]: u -> o
    deadline whole [0, 13]: a -> e
    deadline across [0, 7]: d -> c
""")
WORDS = ["abcdef", "abdcef", "abcdcef", "abccdef", "acdef", "abcef", "abdef", "abcdeef", "aabcdef"]


def traces(count):
    random = Random(4)
    for word in random.choices(WORDS, k=count):
        time = 0
        yield trace_of(
            " ".join(f"{label}@{(time := time + random.choice([1, 1, 2, 4, 8]))}" for label in word)
        )


@pytest.mark.parametrize("metric", METRICS)
def test_the_quick_methods_change_no_cost(metric):
    for trace in traces(40):
        quick = align_trace(NET, trace, AlignOptions(metric))
        with patch.object(choose_engine, "_within_deadlines", return_value=None):
            general = align_trace(NET, trace, AlignOptions(metric))
        assert quick.optimal
        assert (quick.edits, quick.time_cost) == (general.edits, general.time_cost), trace


@pytest.mark.parametrize("metric", METRICS)
def test_a_log_mends_them_in_arrays_with_the_same_moves(metric):
    options, log = AlignOptions(metric), replace(log_of(NET, list(traces(70))), calendar=metric == "mixed")
    with patch.object(VariantSearch, "align", autospec=True, side_effect=VariantSearch.align) as alone:
        result = align_log(NET, log, options)
    assert alone.call_count < (result.time_cost > 0).sum()
    for case in range(len(log.cases)):
        trace, alignment = case_alignment(result, case)
        assert plain(alignment) == plain(align_trace(NET, trace, options))


def test_parallel_steps_are_both_shortened_only_if_nothing_before_them_can_be():
    body = FORK + "deadline d [0, 4]: a -> z"
    assert corrections(body, trace_of("a@0 b@5 c@7 z@7")) == (0, [("b", -1, "d"), ("c", -3, "d")])
    body = body.replace("a: i", "s: i -> m\ntransition a: m").replace(": a -> z", ": s -> z")
    assert corrections(body, trace_of("s@0 a@3 b@6 c@7 z@7")) == (0, [("a", -2, "d"), ("c", -1, "d")])


def test_a_start_in_another_branch_comes_later_if_the_stop_cannot_come_sooner():
    body = FORK.replace("transition c:", "transition c [9, 9]:") + "deadline d [0, 1]: b -> z"
    assert corrections(body, trace_of("a@0 b@1 c@9 z@9")) == (0, [("b", 7, "d")])


def test_a_stamp_move_that_mends_two_branches_beats_shortening_both():
    body = FORK.replace("transition a: i", "transition s: i -> l\ntransition t: l -> m\ntransition a: m")
    body = body.replace("b:", "b [0, 1]:").replace("c:", "c [0, 1]:") + "deadline d [0, 1]: s -> t"
    net = net_of(body + "\nsilent never: unmarked -> i")
    options, trace = AlignOptions("mixed"), trace_of("s@0 t@2 a@3 b@8 c@8 z@9")
    assert align_trace(net, trace, options).time_cost == 5
    assert align_log(net, log_of(net, [trace]), options).total_time_cost == 5


def test_a_start_that_comes_later_pushes_the_steps_after_it():
    body = "initial i\nfinal o\ntransition a: i -> p\ntransition b [2, inf): p -> q\ntransition c: q -> q\n"
    body += "transition z: q -> o\ndeadline d [0, 4]: a -> z"
    with patch.object(choose_engine, "_by_deadline_network", side_effect=AssertionError):
        _, moved = corrections(body, trace_of("a@0 b@2 c@9 c@9 z@10"), "stamp")
    assert [move[:2] for move in moved] == [("a", 5), ("b", 5), ("z", -1)]


def test_a_silent_step_that_waits_lets_one_cut_serve_two_joins():
    body = """
        semantics weak
        initial i
        final o
        transition a [0, 0]: i -> p, q
        transition b: p -> r, w
        silent wait: w -> x
        transition c [6, 6]: q -> s
        transition d: s, x -> t
        transition e [5, 5]: r -> u
        transition z [0, 0]: t, u -> o
        deadline d [0, 7]: a -> z
    """
    _, moved = corrections(body, trace_of("a@0 b@5 c@6 d@10 e@10 z@10"))
    assert [move[:2] for move in moved] == [("b", -3)]


def test_the_automaton_knows_which_events_can_be_dropped():
    structure, random = number_net(NET), Random(1)
    for _ in range(200):
        labels = [structure.label_number[label] for label in random.choice(WORDS)]
        labels.insert(random.randrange(len(labels)), random.choice(labels))
        group = sorted(random.choices(range(12), k=len(labels)))

        def table(events, labels=labels, group=group):
            tied = (n > 0 and group[e] == group[events[n - 1]] for n, e in enumerate(events))
            return edit_table(structure, Variant(tuple(labels[e] for e in events), tuple(tied)))

        events = range(len(labels))
        dropped = random.sample(events, random.randint(1, 2))
        rest = table([event for event in events if event not in dropped])
        assert table(events).can_drop(dropped) == (rest.edits + len(dropped) == table(events).edits)
