from collections import Counter
from fractions import Fraction
from itertools import product
from random import Random

import pytest

from tests.discovery.trees import show, tree_language
from tpnlang.discovery.inductive_miner import ActivityCut, mine, split
from tpnlang.discovery.mined_net import with_side_branches

NOISE = Fraction(1, 5)


@pytest.mark.parametrize(
    ("traces", "tree"),
    [
        ("abcd acbd aed", ">(a, x(+(b, c), e), d)"),
        ("a aba acaba", "*(a, x(b, c))"),
        ("ad abd abcd", ">(a, x(-, >(b, x(-, c))), d)"),
        ("ac abc abbc", ">(a, *(-, b), c)"),
        ("ab abab", "*(>(a, b), -)"),
        ("xabc abxc abcx", "+(>(a, b, c), x)"),
        ("x xa ax xaba axba abxa abax xabcaba", "+(x, x(*(a, >(b, x(-, c))), -))"),
        ("xabxc abc abcxx", "+(*(-, x), >(a, b, c))"),
    ],
)
def test_each_cut_and_fall_through(traces, tree):
    assert show(mine(Counter(traces.split()), Fraction(0))) == tree


@pytest.mark.parametrize(
    ("log", "tree"),
    [
        ({"abc": 80, "ac": 20}, ">(a, b, c)"),
        ({"abc": 79, "ac": 21}, ">(a, x(-, b), c)"),
        ({"ab": 75, "abb": 25}, ">(a, b)"),
        ({"ab": 74, "abb": 26}, ">(a, *(b, -))"),
        ({"abcd": 100, "abcdabcd": 1, "dcba": 1}, ">(a, b, c, d)"),
        ({"abc": 100, "cxab": 1, "bxa": 1}, ">(a, b, c)"),
    ],
)
def test_infrequent_behaviour_is_left_out(log, tree):
    assert show(mine(Counter(log), NOISE)) == tree


def test_a_common_activity_stays_though_each_way_to_it_is_rare():
    plain = "abcdefgh"
    log = Counter({plain: 60, plain[::-1]: 1} | {f"{plain[:at]}x{plain[at:]}": 5 for at in range(9)})
    assert "x" in mine(log, NOISE).activities()


def test_activities_inside_one_loop_are_not_set_apart_as_parallel():
    rounds = ("ab", "cd", "ef")
    log = Counter("".join(each) for size in (1, 2, 3) for each in product(rounds, repeat=size))
    assert show(mine(log, NOISE)) == "*(x(>(a, b), >(c, d), >(e, f)), -)"


@pytest.mark.parametrize(
    ("rare", "tree"),
    [
        ({"abxycd": 30}, ">(a, b, x(-, >(x, y)), c, d)"),
        ({"abxd": 30, "abyd": 30}, ">(a, b, x(c, x, y), d)"),
        ({"abxcyd": 20, "abcxyd": 10}, ">(a, b, +(c, x(-, >(x, y))), d)"),
        ({"abxcd": 10}, ">(a, b, c, d)"),
        ({"axbcd": 10, "abxcd": 10, "abcxd": 10}, ">(a, b, c, d)"),
        ({"xabcd": 30}, ">(a, b, c, d)"),
    ],
)
def test_a_rare_branch_goes_before_instead_of_or_beside_the_next_step(rare, tree):
    common = Counter(abcd=1000)
    assert show(with_side_branches(mine(common, NOISE), common + Counter(rare), NOISE)) == tree


def test_a_sequence_split_leaves_out_the_fewest_events():
    logs = split(Counter(["cabbac"]), ActivityCut("sequence", [{"a"}, {"b"}, {"c"}]))
    assert logs == [{"a": 1}, {"bb": 1}, {"c": 1}]


def test_without_noise_any_log_fits_and_with_any_noise_no_activity_repeats():
    for seed in range(150):
        random = Random(seed)
        traces = (
            "".join(random.choices("abcde", k=random.randrange(5))) for _ in range(random.randint(1, 9))
        )
        log = Counter({trace: random.choice([1, 1, 30]) for trace in traces})
        assert log.keys() <= tree_language(mine(log, Fraction(0)), 4), seed
        for noise in (NOISE, Fraction(1)):
            kept = list(with_side_branches(mine(log, noise), log, noise).activities())
            assert len(kept) == len(set(kept)), seed


def test_deep_nesting_does_not_exhaust_the_stack():
    letters = [chr(0x100 + number) for number in range(240)]
    log = Counter("".join(letters[: 2 * depth + 1 : 2]) + letters[2 * depth + 1] for depth in range(120))
    assert set(mine(log, Fraction(0)).activities()) == set(letters)
