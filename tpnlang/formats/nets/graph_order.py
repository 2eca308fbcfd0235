"""Orders the nodes of a graph that has cycles, for reading or drawing."""

from collections.abc import Iterable


def flow_order(count: int, edges: Iterable[tuple[int, int]]) -> list[int]:
    """The nodes, such that only edges that close a cycle lead backward. Low numbers are the starting points.

    This is the reverse postorder of a depth-first walk, which also keeps each branch together.
    """
    successors: list[list[int]] = [[] for _ in range(count)]
    for source, target in edges:
        successors[source].append(target)
    seen = [False] * count
    finished = []
    stack = [(-1, iter(range(count)))]
    while stack:
        following = next((node for node in stack[-1][1] if not seen[node]), None)
        if following is None:
            finished.append(stack.pop()[0])
        else:
            seen[following] = True
            stack.append((following, iter(successors[following])))
    return finished[:-1][::-1]
