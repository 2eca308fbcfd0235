"""Lower bounds on the time cost of a trace's runs, in the order in which `search` tries them.

- `least_late_run`: bounds it by how late the events are in the run where they are least late.
- `missed_deadlines`: bounds it by how far the stamps miss the `deadline` statements.
- `remaining_cost`: bounds the cost still to come after a prefix, and searches a level with that.
"""
