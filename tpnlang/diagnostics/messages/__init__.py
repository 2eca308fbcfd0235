"""The wording of diagnostics, with one module for each kind of trouble.

- `events`: the entry for an aligned trace; late and early events, and missed deadlines.
- `missing_or_unexpected`: events that a trace lacks, or that the net does not allow.
- `no_alignment`: a trace that cannot be aligned.
- `logs`: a log as a whole.
- `log_names`: labels, attributes and values that a net names and a log lacks.
- `net_faults`: what the analysis finds wrong with a net.
"""
