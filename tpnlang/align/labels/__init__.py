"""Finds the runs that explain a trace's labels with the fewest edits, whatever their timing.

- `automaton`: counts the edits with an automaton that all traces share, on nets with few markings.
- `astar`: searches the synchronous product of the net and the trace, on any net.
- `reduced_markings`: builds the markings for that search, without needless interleavings.
- `label_reachability`: tells which labels can and must follow a token, for that search's estimates.
- `dominance`: drops the prefixes of runs that cannot be timed better than another, and lists the rest.
"""
