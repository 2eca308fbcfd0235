"""The exit statuses."""

FINE = 0
DEVIATES = 1
"""For `fix --diff` and `fmt --check`: something would change."""
WRONG_INPUT = 2
INTERRUPTED = 130
PIPE_CLOSED = 141
