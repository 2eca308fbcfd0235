"""Keeps apart the traces of XES, or the rows of a table, that are a case each and yet share a name."""

import numpy as np
from numpy.typing import NDArray

from tpnlang.formats.logs.codes import REPEATED_CASE
from tpnlang.formats.logs.options import offering
from tpnlang.formats.logs.raw_log import NameColumn
from tpnlang.formats.logs.reading_context import ReadingContext
from tpnlang.source.phrases import counted
from tpnlang.source.text import quote


def distinct_case_names(
    names: NameColumn, lines: NDArray[np.int64], noun: str, findings: ReadingContext, others: list[str]
) -> list[str]:
    """Spells out the names, and numbers those that repeat. `noun` says what holds a case.

    `others` are the columns or keys that could name the cases instead.
    """
    cases = names.spelt_out()
    if np.bincount(names.codes).max(initial=0) <= 1:
        return cases
    taken = set(cases)
    uses: dict[str, int] = {}
    repeats = []
    for place, name in enumerate(cases):
        if name in uses:
            repeats.append((lines[place], name))
            while cases[place] in taken:
                uses[name] += 1
                cases[place] = f"{name} ({uses[name]})"
            taken.add(cases[place])
        uses.setdefault(name, 1)
    line, name = repeats[0]
    message = (
        f"an earlier {noun} is also named {quote(name)}; numbered {counted(len(repeats), f'such {noun}')}"
    )
    message = offering(message, "case", others)
    findings.report(REPEATED_CASE, message, line=line, counts=("repeated_cases", len(repeats)))
    return cases
