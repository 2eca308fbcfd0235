"""Many small linear programmes of one shape, solved together in arrays.

Problem. Maximise z, where `z ≤ slope · x + offset` for some planes, `row · x ≤ limit` for some rows, and x
lies in a box. A proof takes thousands of these, each so small that calling scipy's HiGHS would take most of
the time.

Method. The dual simplex method with an explicit inverse of the basis, with one pivot in every programme at
each turn. It starts at the highest corner of the lowest plane.

Why it is right. The bound is worked out anew from the final multipliers, and any that are not negative give
a true one. So neither rounding in the pivots nor stopping early can make it too low.

Cost. O(rows × variables) for each pivot of each programme.

Source. Lemke, "The dual method of solving the linear programming problem" (1954). The bound is from Neumaier
and Shcherbina, "Safe bounds in linear and mixed-integer linear programming" (2004).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tpnlang.model.log import Indices
from tpnlang.precision.timings import Floats

_SMALLEST_PIVOT = 1e-7
_PERTURBATION = 1e-11
"""Multipliers start this far from 0, and unequal, so that pivots do not go round in a circle."""
_PIVOTS_PER_VARIABLE = 12


class Programmes(NamedTuple):
    """The first axis of each array is the programme."""

    slopes: Floats
    offsets: Floats
    rows: Floats
    limits: Floats
    low: Floats
    high: Floats


class Solutions(NamedTuple):
    bound: Floats
    """No z is larger; -inf where there is no solution."""
    x: Floats
    weights: Floats
    """The multiplier of each plane. They add up to 1."""


def maximise(lp: Programmes, enough: float, slack: float, is_spent: Callable[[], bool]) -> Solutions:
    """Leaves a programme once its bound is down to `enough`. A row may be broken by `slack`."""
    count, planes, size = lp.slopes.shape
    every, sides = np.arange(count), 2 * size
    matrix = np.zeros((count, sides + planes + lp.limits.shape[1], size + 1))
    matrix[:, :sides, :size] = np.concatenate([np.eye(size), -np.eye(size)])
    matrix[:, sides : sides + planes, :size], matrix[:, sides : sides + planes, size] = -lp.slopes, 1
    matrix[:, sides + planes :, :size] = lp.rows
    limits = np.concatenate([lp.high, -lp.low, lp.offsets, lp.limits], axis=1)

    lowest = (lp.offsets + _highest(lp.slopes, lp.low[:, None], lp.high[:, None])).argmin(axis=1)
    slope = lp.slopes[every, lowest]
    basis = np.column_stack([np.arange(size) + size * (slope < 0), sides + lowest])
    inverse, signs = np.zeros((count, size + 1, size + 1)), np.where(slope < 0, -1.0, 1.0)
    inverse[:, range(size), range(size)], inverse[:, size, :size], inverse[:, size, size] = (
        signs,
        abs(slope),
        1,
    )
    x = _times(inverse, np.take_along_axis(limits, basis, 1))
    multipliers = inverse[:, size] + _PERTURBATION * np.sqrt(np.arange(size + 1) + 2)
    infeasible = _pivot(matrix, limits, basis, inverse, x, multipliers, enough, slack, is_spent)

    weights = np.zeros(limits.shape)
    np.put_along_axis(weights, basis, np.maximum(multipliers, 0), 1)
    weights[:, :sides] = 0
    weights /= weights[:, sides : sides + planes].sum(axis=1, keepdims=True)
    rest = -(weights[:, None] @ matrix)[:, 0, :size]
    bound = (weights * limits).sum(axis=1) + _highest(rest, lp.low, lp.high)
    bound[infeasible] = -np.inf
    return Solutions(bound, np.clip(x[:, :size], lp.low, lp.high), weights[:, sides : sides + planes])


def _pivot(
    matrix: Floats,
    limits: Floats,
    basis: Indices,
    inverse: Floats,
    x: Floats,
    multipliers: Floats,
    enough: float,
    slack: float,
    is_spent: Callable[[], bool],
) -> list[int]:
    """Updates `basis`, `x` and `multipliers` in place, and returns the programmes that have no solution."""
    live, infeasible = np.arange(len(x)), list[int]()
    own = np.arange(len(x))
    for _ in range(_PIVOTS_PER_VARIABLE * x.shape[1]):
        excesses = _times(matrix, x[live]) - limits
        entering = excesses.argmax(axis=1)
        excess = excesses[own, entering]
        shares = (matrix[own, entering][:, None] @ inverse)[:, 0]
        can_leave = shares > _SMALLEST_PIVOT
        going = (excess > slack) & (x[live, -1] > enough)
        stuck = going & ~can_leave.any(axis=1)
        infeasible += live[stuck].tolist()
        going &= ~stuck
        if not going.any() or is_spent():
            break
        ratios = np.where(can_leave, multipliers[live] / np.maximum(shares, _SMALLEST_PIVOT), np.inf)
        leaving = ratios.argmin(axis=1)
        # A programme that is done takes steps of size 0, since dropping it copies all the others.
        factor = going / np.maximum(shares[own, leaving], _SMALLEST_PIVOT)
        column, step = inverse[own, :, leaving] * factor[:, None], multipliers[live, leaving] * factor
        shares[own, leaving] -= 1
        inverse -= np.einsum("bi,bj->bij", column, shares)
        multipliers[live] -= step[:, None] * shares
        x[live] -= column * excess[:, None]
        basis[live[going], leaving[going]] = entering[going]
        if 2 * going.sum() < len(live):
            live, matrix, limits, inverse = live[going], matrix[going], limits[going], inverse[going]
            own = np.arange(len(live))
    return infeasible


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _highest(slopes: Floats, low: Floats, high: Floats) -> Floats:
    """The most that a linear function reaches in a box."""
    highest: Floats = np.maximum(slopes * low, slopes * high).sum(axis=-1)
    return highest
