"""Keeps the margin inside open bounds from faulting unobserved firings that fit without it."""

from tpnlang.align.timing.clamp import fit, outside_windows
from tpnlang.align.timing.problem import Problem


def spare_what_fits(problem: Problem, bare: Problem, parts: int) -> Problem:
    """Drops the margins around each group of unobserved firings that only they keep from fitting."""
    observed, parents = problem.observed, problem.parents
    faulted = set(outside_windows(problem, fit(problem, observed))) if None in observed else set()
    broken = set(outside_windows(bare, fit(bare, bare.observed))) if faulted else set()
    if faulted <= broken:
        return problem
    import networkx

    graph = networkx.Graph(
        [(node, parent) for node, each in enumerate(parents) for parent in each if observed[parent] is None]
    )
    problem = problem.subdivided(parts)
    for group in networkx.connected_components(graph):
        if group & faulted and not group & broken:
            for node in group:
                problem.lower[node], problem.upper[node] = bare.lower[node], bare.upper[node]
    return problem
