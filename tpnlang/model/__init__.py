"""Nets, time, traces, logs and alignments as plain values, and the rules that judge them. It does no I/O.

Nets:
- `interval`: the bounds of a transition or a deadline.
- `net`: time Petri nets.
- `numbered_net`: a net with numbers in place of names, and tables for the engines.
- `firing_rule`: which timed runs are valid.
- `causal_process`: which firings of a run depend on which.

Observations:
- `trace`: the events of one case.
- `log`: the events of many cases, in columns.

Deadlines:
- `condition`: the `when` of a deadline.
- `deadline`: deadlines, and the one rule for their clocks.
- `due_dates`: the due times that `by` and `end_of_day` set.
- `trace_verdicts`: that rule applied to one trace.
- `log_verdicts`: that rule applied to a whole log.

Results:
- `alignment`: the options and the result of aligning one trace.
- `blame`: which events are late or early, and by how much.
- `log_alignment`: the alignments of a whole log, in columns.
- `repair`: which event of a repaired log gets which attribute values.
- `caveat`: a reason to trust a verdict less.

Time:
- `time_zones`: a zone's offset at any instant.
- `public_holidays`: what the `holidays` library knows of a country, and what it lacks.
- `calendar`: opening hours, and the working time that passes in them.
- `time_scale`: converts between stamps and a net's clock.
- `time_scale_arrays`: the same conversion for columns of stamps.
- `time_text`: durations and stamps as text.
- `round_amounts`: durations rounded as a person would write them in a bound.

Support:
- `record`: named tuples that can gain fields.
- `batched_number`: runs code that is written for one case on many at once.
"""
