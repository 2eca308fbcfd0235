"""Whether a group has more misses than chance would give it: Fisher's exact test, one-sided.

With the margins of the 2 × 2 table fixed, the group's misses are hypergeometric (Fisher, 1935). The tail is
summed from its first term, whose logarithm cannot underflow, until the terms no longer count.

A case that starts a clock many times counts once, spread evenly over its starts. That is the mean of the
tables that one start drawn from each case would give, and so it varies less than the test allows for.
"""

from math import floor, lgamma, log

import numpy as np
from numpy.typing import NDArray

from tpnlang.model.log import Mask

FALSE_ALARMS = 0.01
"""The most that the chance of any finding may be in a log of noise, for the values and for the waits."""
_NEGLIGIBLE = 1e-9


def log_chance(hits: float, size: float, all_hits: float, total: float) -> float:
    """The logarithm of the chance that `size` drawn from `total` hold at least `hits` of `all_hits`."""
    # Fractions of cases are rounded against the finding.
    own, other_rest = floor(hits + 1e-6), floor(total - size - all_hits + hits + 1e-6)
    rest, other = -floor(hits - size + 1e-6), -floor(hits - all_hits + 1e-6)
    if own * other_rest <= rest * other:
        return 0
    margins = (own + rest, other + other_rest, own + other, rest + other_rest)
    cells = (own, rest, other, other_rest, own + rest + other + other_rest)
    first = sum(lgamma(each + 1) for each in margins) - sum(lgamma(each + 1) for each in cells)
    term = tail = 1.0
    for step in range(min(rest, other)):
        term *= (rest - step) * (other - step) / ((own + step + 1) * (other_rest + step + 1))
        tail += term
        if term < _NEGLIGIBLE:
            break
    return first + log(tail)


def log_chance_of(group: Mask, hit: Mask, weight: NDArray[np.float64]) -> float:
    """`log_chance` for the rows of a group, among all rows that have a weight."""
    return log_chance(*(float((weight * rows).sum()) for rows in (group & hit, group, hit, True)))
