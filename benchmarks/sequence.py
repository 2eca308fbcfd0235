"""Sequential stamp alignment, beside the same problem as a linear programme for HiGHS."""

from collections.abc import Iterator
from itertools import accumulate
from random import Random

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from benchmarks.harness import print_table, time_call, verdict
from tpnlang import align_sequence

SIZES = (1_000, 10_000, 100_000, 1_000_000)
LARGEST_FOR_HIGHS = 10_000


def generate(count: int, seed: int = 1) -> tuple[list[tuple[int, int]], list[int]]:
    """Windows 0 to 5 wide that open after 0 to 5, and observed gaps of 0 to 10 that ignore them."""
    random = Random(seed)
    intervals = [(low := random.randint(0, 5), low + random.randint(0, 5)) for _ in range(count)]
    return intervals, list(accumulate(random.randint(0, 10) for _ in range(count)))


def with_highs(intervals: list[tuple[int, int]], times: list[int]) -> float:
    """The variables are the aligned times, and a bound on each one's distance from its stamp."""
    one = sparse.eye_array(len(times))
    gaps = one - sparse.eye_array(len(times), k=-1)
    lower, upper = np.array(intervals).T
    result = linprog(
        np.repeat([0, 1], len(times)),
        A_ub=sparse.block_array([[gaps, None], [-gaps, None], [one, -one], [-one, -one]]),
        b_ub=np.concatenate([upper, -lower, times, np.negative(times)]),
        method="highs",
    )
    return float(result.fun)


def measure(count: int) -> tuple[float, float | None]:
    """Our seconds, and those of HiGHS, whose cost must equal ours."""
    problem, costs = generate(count), []
    ours = time_call(lambda: align_sequence(*problem, metric="stamp"), repeats=max(3, 200_000 // count))
    if count > LARGEST_FOR_HIGHS:
        return ours, None
    theirs = time_call(lambda: costs.append(with_highs(*problem)))
    if abs(costs[0] - float(cost := align_sequence(*problem, metric="stamp").cost)) > 1e-3:
        raise RuntimeError(f"the cost of HiGHS is {costs[0]}, ours {cost}")
    return ours, theirs


def rows() -> Iterator[tuple[object, ...]]:
    before = None
    for count in SIZES:
        ours, theirs = measure(count)
        growth = "" if before is None else f"{ours / before:.1f}×: {verdict(ours <= 15 * before)}"
        highs, speed = ("", "") if theirs is None else (f"{theirs * 1000:,.0f} ms", f"{theirs / ours:.0f}×")
        if theirs is not None and count == LARGEST_FOR_HIGHS:
            speed += f": {verdict(theirs >= 100 * ours)}"
        yield f"{count:,}", f"{ours * 1000:,.1f} ms", growth, highs, speed
        before = ours


def main() -> None:
    header = ["Events", "`align_sequence`", "Growth (≤ 15×)", "HiGHS", "Speed (≥ 100× at 10,000)"]
    print_table("Sequential stamp alignment", header, rows())
