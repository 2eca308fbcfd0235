"""The linear engines and the replay, for all cases of one run in a single numpy pass.

These are the algorithms of `timing/clamp`, `timing/chain` and `timing/tension`, with an array in place of
each time. Each case's column therefore gets the answer that the case would get alone. The cost is a few array
operations a firing, but O(n²) for `stamp`, which is left to the heaps on long runs.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tpnlang.align.timing.chain import Chain, at_nodes, chain_of, mixed_chain
from tpnlang.align.timing.choose import engine_for
from tpnlang.align.timing.clamp import clamp_flows, fit, settle
from tpnlang.align.timing.problem import REPLAY, MinMax, Problem, Time, Timing, corrections
from tpnlang.align.timing.tension import Tension
from tpnlang.model.alignment import InternalError
from tpnlang.model.firing import conditions
from tpnlang.model.log_alignment import Ticks

ARRAYS = MinMax(np.minimum, np.maximum)
_LONGEST_STAMP_CHAIN = 64


class Attempt(NamedTuple):
    timing: Timing
    cost: Ticks
    exact: bool
    """Whether no valid timing costs less. If not, only a cost of 0 means anything."""
    mended: NDArray[np.bool_]
    """The cases that `tension` has timed, since they missed a deadline."""


def attempt(problem: Problem, cases: int) -> Attempt:
    engine, known = engine_for(problem), problem.observed
    exact = engine in ("delay-clamp", "mixed-chain") or (
        engine == "stamp-chain" and len(known) <= _LONGEST_STAMP_CHAIN
    )
    if exact and engine != "delay-clamp":
        chain = chain_of(problem)
        known = at_nodes(
            problem, _stamp_chain(chain) if engine == "stamp-chain" else mixed_chain(chain, ARRAYS)
        )
    times = settle(problem, fit(problem, known, ARRAYS), ARRAYS)
    timing = Timing(times, clamp_flows(problem, times, ARRAYS), engine if exact else REPLAY)
    mended = np.zeros(cases, bool)
    if (
        exact
        and problem.deadlines
        and problem.process.is_tree
        and not problem.process.structure.has_strict_bounds
    ):
        timing = _keep_deadlines(problem, timing, mended)
    stamps, delays = corrections(problem, timing, ARRAYS)
    cost = problem.prices.total(stamps, delays) if exact else sum(map(abs, delays))
    return Attempt(timing, np.broadcast_to(cost, cases), exact, mended)


def _keep_deadlines(problem: Problem, timing: Timing, mended: NDArray[np.bool_]) -> Timing:
    """Solves one case that misses a deadline, and with it all that its circulation proves. Then the next."""
    times = np.array([np.broadcast_arrays(mended, *each)[1:] for each in timing[:2]], np.int64)
    left = np.flatnonzero(~_keeps_deadlines(problem, times[1]))

    def of_cases(cases: Any) -> Problem:
        observed = [seen[cases] if isinstance(seen, np.ndarray) else seen for seen in problem.observed]
        return replace(problem, observed=observed)

    while len(left):
        first = of_cases(left[0])
        first.observed = [seen if seen is None else int(seen) for seen in first.observed]
        if (solved := Tension(first).solve()) is None:
            break
        found, fits = Tension(of_cases(left), ARRAYS).follow(solved[1])
        if not (fits := np.broadcast_to(fits, len(left)))[0]:
            raise InternalError("a circulation does not prove the timing that it came with")
        times[:, :, left[fits]] = np.array([np.broadcast_arrays(left, *each)[1:] for each in found[:2]])[
            :, :, fits
        ]
        mended[left[fits]], left = True, left[~fits]
    return Timing(list(times[0]), list(times[1]), timing.engine)


def _keeps_deadlines(problem: Problem, aligned: Ticks) -> NDArray[np.bool_]:
    kept = np.ones(aligned.shape[1], bool)
    for span in problem.deadlines:
        kept &= span.is_kept(aligned)
    return kept


def _stamp_chain(chain: Chain) -> list[Time]:
    """`stamp_chain`, with each case's breakpoints in a sorted column instead of two heaps."""
    best: list[Time] = []
    points: Ticks | None = None
    left = 0
    for time, lower, upper in zip(chain.times[::-1], chain.lower[::-1], chain.upper[::-1], strict=True):
        points = np.sort(np.vstack([time, time] if points is None else [points, time, time]), axis=0)
        left += 1
        best.append(ARRAYS.clamp(time, points[left - 1], points[left]))
        points[left:] -= lower
        if upper is None:
            points, left = points[left:], 0
        else:
            points[:left] -= upper
    times, previous = [], chain.origin
    for index, time in enumerate(reversed(best)):
        previous = ARRAYS.clamp(time, *chain.window(index, previous))
        times.append(previous)
    return times


def replays(problem: Problem, aligned: Ticks) -> NDArray[np.bool_]:
    """For each column of node times, whether the firing rule and the deadlines accept it."""
    process, cases = problem.process, aligned.shape[1]
    valid = _keeps_deadlines(problem, aligned)
    for emptier, filler in process.refills:
        valid &= aligned[emptier] <= aligned[filler]
    nodes = np.arange(len(aligned))
    groups: list[tuple[NDArray[np.intp], NDArray[np.intp]]] = [(nodes, np.arange(cases))]
    if not process.is_chain and not process.fixed_order:
        orders = np.argsort(aligned, axis=0, kind="stable")
        by_order = np.lexsort(orders)
        changes = np.flatnonzero(np.diff(orders[:, by_order], axis=1).any(axis=0)) + 1
        groups = [(orders[:, columns[0]], columns) for columns in np.split(by_order, changes)]
    for order, columns in groups:
        times = aligned[np.ix_(order, columns)]
        rows = times[:, 0].tolist() if len(columns) == 1 else list(times)
        broken = False
        for _, _, is_broken in conditions(
            process.structure, process.clocks_in(order.tolist()), rows, problem.scale
        ):
            broken |= is_broken
        valid[columns] &= broken ^ True
    return valid
