"""How long each transition waited, over a whole log."""

from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tpnlang.diagnostics.context import after_a_stamp
from tpnlang.model.log_alignment import LogAlignment
from tpnlang.model.process import unfold
from tpnlang.model.structure import structure_of
from tpnlang.report.log_tally import Rows


def sorted_flows(result: LogAlignment) -> dict[str, list[int]]:
    """In ticks, by the name of each transition that has any. A wait since an unobserved origin is none."""
    moves, transitions = result.moves, result.net.transitions
    rows = np.flatnonzero(moves.transition >= 0)
    stamped = np.append(result.log.timed, False)[moves.event[rows]]
    if result.log.calendar:
        stamped &= _anchored(result, rows, stamped) | (moves.correction[rows] != 0)
    rows = rows[stamped]
    rows = rows[np.argsort(moves.transition[rows], kind="stable")]
    ends = np.cumsum(np.bincount(moves.transition[rows], minlength=len(transitions)))
    parts = zip(transitions, np.split(moves.flow[rows], ends), strict=False)
    return {transition.name: np.sort(part).tolist() for transition, part in parts if len(part)}


def _anchored(result: LogAlignment, firings: Rows, stamped: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each firing, whether it depends on a stamped one. Cases with the same run share the work."""

    @cache
    def of_run(sequence: tuple[int, ...], stamps: tuple[bool, ...]) -> list[bool]:
        parents = unfold(structure_of(result.net), list(sequence)).parents
        return after_a_stamp(zip(parents, (False, *stamps), strict=True))[1:]

    fired, known = tuple(result.moves.transition[firings].tolist()), tuple(stamped.tolist())
    cases = pairwise(np.searchsorted(firings, result.moves.starts).tolist())
    return np.array([flag for a, b in cases for flag in of_run(fired[a:b], known[a:b])], bool)
