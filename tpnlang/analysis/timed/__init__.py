"""Exact searches of a net's timed states. Each module builds on those above it.

- `difference_bounds`: zones, which are convex sets of clock values.
- `marking_table`: the markings met so far, and the firings between them.
- `clock_zones`: state classes as a marking with a zone, for any net.
- `state_classes`: the search of the graph of classes.
- `firing_domains`: the linear state classes that TINA counts, and a listing of a whole graph.
- `timed_runs`: valid times for a firing sequence that a search found.
- `stuck_states`: deadlocks, and other states that cannot reach the final marking.
- `causal_times`: earliest and latest times without zones, in nets whose branches do not interact.
- `stopwatch`: an extra clock that measures the time between two events.
- `durations`: how long runs take, and when each transition fires.
- `deadline_ranges`: whether the net keeps each deadline.
"""
