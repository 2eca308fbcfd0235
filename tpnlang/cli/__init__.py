"""The `tpn` command. Read `main`, then one of the `commands`; the other modules are what those share.

- `main` picks the command and parses its arguments.
- `commands` has one module for each command.
- `flags` parses numbers, and defines the flags that say how to align.
- `log_flags` defines the flags that name a log and say how to read it.
- `filter_flags` defines the flags that keep only some cases of a log.
- `inputs` finds and compiles the models, and chooses a net.
- `output` writes results, diagnostics and progress bars.
- `repair_summary` says what still deviates in a repaired log.
- `parallel_output` renders a long report in two processes.
- `allocator` spares a large check most of its page faults.
- `cluster` runs the alignments on a Dask cluster.
- `exit_status` lists the exit statuses, and makes Ctrl-C end a command promptly.
"""
