"""Precision: what a net allows that never happened. It starts from the alignments of a check.

- `measure`: puts the figures of a net together, within a budget. Read it first.
- `aligned_runs`: gathers the aligned runs of traces and logs in one table.
- `next_labels`: compares the labels that the net allows with those that the runs take.
- `processes`: groups the runs by causal process, and finds the longest that each clock ran.
- `timings`: holds the valid timings of one process, and replays them.
- `constraints`: states what a replay finds broken, deadlines included.
- `anti_alignment`: finds the valid timing that lies furthest from every case.
- `relaxation`: bounds that distance within boxes, as linear programmes.
- `batched_simplex`: solves many of those programmes at once.
- `loose_bounds`: finds the upper bounds that are much looser than anything seen.
- `results`: holds the answers.
"""

import re

DEFAULT_BUDGET = 10.0
"""Seconds for one net, after its cases have been aligned."""
ANTI_ALIGNMENT_NAME = "never_seen"


def is_anti_alignment(trace_name: str) -> bool:
    """A trace so named is no case: as one, it would hide the bounds that it shows to be loose."""
    return re.fullmatch(rf"{ANTI_ALIGNMENT_NAME}(_\d+)?", trace_name) is not None
