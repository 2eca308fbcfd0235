"""The log explorer: a tree that leads from the totals of a log to its cases. Read it in this order:

- `nodes` defines the tree's nodes as clients get them.
- `requests` answers the requests for nodes and filters.
- `shown_logs` narrows a log by the filter, and keeps its map and its explanation.
- `tree` builds the nodes under one log.
- `cases` searches the cases, and writes one as a trace.
- `log_file_problems` marks deviations on the lines of the log's own file.
"""
