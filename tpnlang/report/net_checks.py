"""Runs the analysis on a program's nets: in full, or briefly as part of a check."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from math import inf
from typing import TYPE_CHECKING

from tpnlang.analysis.analyze import analyze
from tpnlang.analysis.limits import Limits
from tpnlang.analysis.results import Analysis
from tpnlang.compiler.program import CompiledNet, Program
from tpnlang.model.net import Net
from tpnlang.source.diagnostic import Diagnostic

if TYPE_CHECKING:
    from tpnlang.report.analysis_report import AnalysisReport

_WORK = 40_000
_WORK_BESIDE_A_LOG = 4_000
_WORK_A_TRANSITION = 20
"""The work of setting up one transition. A net whose set-up exceeds the allowed work is skipped."""


def analysed_nets(program: Program) -> list[CompiledNet]:
    """Returns the nets to analyse. An imported net that is only a base is judged by its extensions."""
    nets = {net.name: net for net in program.nets.values()}
    used = {source.net.name for source in program.traces} | {source.net.name for source in program.logs}
    bases = {net.base.name for net in nets.values() if net.base and net.base.name.file != program.file}
    return [net for name, net in nets.items() if name in used or name not in bases]


def with_net_warnings(program: Program, problems: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Adds the faults that a fixed, small amount of work finds in each net."""
    logged = {log.net.name for log in program.logs}
    faulty = []
    for source in analysed_nets(program):
        work = _WORK_BESIDE_A_LOG if source.name in logged else _WORK
        if len(source.net.transitions) * _WORK_A_TRANSITION <= work:
            found = _quick_analysis(source.net, work)
            if found.faults or found.dead_transitions or found.impossible_deadlines:
                faulty.append((source, found))
    if not faulty:
        return list(problems)
    from tpnlang.report.analysis_report import NetReport, merged

    return merged(problems, [NetReport(program, *pair) for pair in faulty])


def analyze_programs(
    programs: Sequence[tuple[Program, Sequence[CompiledNet]]],
    limits: Limits,
    cancelled: Callable[[], bool] | None = None,
    progress: Callable[[int], None] | None = None,
) -> "AnalysisReport":
    """Analyses each net within the limits, once even if several programs import it. Raises Cancelled."""
    from tpnlang.report.analysis_report import AnalysisReport, NetReport

    chosen = {net.name: (program, net) for program, nets in programs for net in nets}
    return AnalysisReport(
        tuple(
            NetReport(program, net, analyze(net.net, limits, cancelled, progress))
            for program, net in chosen.values()
        ),
        tuple(problem for program, _ in programs for problem in program.diagnostics),
        {file: text for program, _ in programs for file, text in program.texts.items()},
    )


@lru_cache(maxsize=32)
def _quick_analysis(net: Net, work: int) -> Analysis:
    return analyze(net, Limits(inf, work=work), faults_only=True)
