"""Aligns one trace, adds the verdicts of the net's deadlines, and lists the steps that may follow it."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction

from tpnlang.align.budget import GRACE_SECONDS, Budget
from tpnlang.align.dated_deadlines import align_with_dates
from tpnlang.align.explain import TickWindow, alignment_of, narrow_to_neighbours, with_due_step
from tpnlang.align.labels.reduced_markings import graph_of
from tpnlang.align.numbered_trace import firings, observe, variant_of
from tpnlang.align.search import VariantSearch
from tpnlang.align.timing.clamp import fit_unobserved, move_unobserved_early
from tpnlang.align.timing.problem import INTEGERS, Infeasible, Problem, pose_problem
from tpnlang.model.alignment import Alignment, AlignOptions, Window
from tpnlang.model.causal_process import unfold
from tpnlang.model.net import Net, Transition
from tpnlang.model.numbered_net import number_net
from tpnlang.model.trace import Trace
from tpnlang.model.trace_verdicts import deadline_verdicts

_DEFAULTS = AlignOptions()
_COMPLETION = AlignOptions(budget=0.2)


def align_trace(
    net: Net, trace: Trace, options: AlignOptions = _DEFAULTS, cancelled: Callable[[], bool] | None = None
) -> Alignment:
    """Finds the best alignment. Raises NoAlignment if no run is found, and Cancelled on `cancelled()`."""
    net = net.for_activities(event.label for event in trace.events)
    budget, structure = Budget(options.budget, cancelled), number_net(net)
    search = VariantSearch(structure, variant_of(structure, trace), budget.check_grace)
    alignment = alignment_of(trace, align_with_dates(search, trace, options, budget), options)
    if not trace.partial or trace.now is None:
        return alignment
    from tpnlang.align.running_case import due_step

    observation = observe(structure, trace)
    check = budget.renewed(max(options.budget, GRACE_SECONDS)).check
    if (due := due_step(search, observation, alignment.edits, not alignment.time_cost, check)) is None:
        return alignment
    transition, enabled = net.transitions[due.transition], Fraction(due.enabled, observation.scale)
    overdue = transition.interval.is_late(trace.now - enabled)
    return with_due_step(alignment, transition, due.event, enabled, overdue)


def next_steps(
    net: Net, trace: Trace, cancelled: Callable[[], bool] | None = None
) -> list[tuple[Transition, Window]]:
    """The visible transitions that may follow the trace, with their windows in the observed times."""
    net = net.for_activities(event.label for event in trace.events)
    budget, structure = Budget(_COMPLETION.budget, cancelled), number_net(net)
    search = VariantSearch(structure, variant_of(structure, trace._replace(partial=True)), budget.check_grace)
    best = search.align(observe(structure, trace), _COMPLETION, budget).best
    problem = best.run.problem
    graph, sequence = graph_of(structure), firings(best.steps)
    marking = graph.initial()
    for transition in sequence:
        marking = graph.after(marking, transition)
    steps = []
    for transition in graph.expected(marking):
        process = unfold(structure, [*sequence, *(graph.silent_route(marking, transition) or ()), transition])
        observed = [*problem.observed, *[None] * (len(process.parents) - len(problem.observed))]
        with suppress(Infeasible):
            window = _last_window(pose_problem(process, observed, problem.scale, problem.prices))
            steps.append((net.transitions[transition], window))
    return steps


def _last_window(problem: Problem) -> Window:
    times, last = fit_unobserved(problem, problem.observed), len(problem.observed) - 1
    windows = {
        last: TickWindow(
            INTEGERS.latest(move_unobserved_early(problem, times), problem.parents[last]), 0, None, None
        )
    }
    narrow_to_neighbours(problem, times, windows, [last])
    limit = None if problem.upper[last] is None else problem.limit[last]
    return windows[last]._replace(limit=limit).in_units(problem)


def judge_trace(
    net: Net, trace: Trace, options: AlignOptions, cancelled: Callable[[], bool] | None = None
) -> Alignment:
    """Does what `align_trace` does, and adds the verdicts of the net's deadlines."""
    return with_verdicts(net, trace, align_trace(net, trace, options, cancelled))


def with_verdicts(net: Net, trace: Trace, alignment: Alignment) -> Alignment:
    return alignment._replace(verdicts=deadline_verdicts(net, trace)) if net.deadlines else alignment
