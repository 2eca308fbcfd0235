"""Which runs explain a trace: the search over the synchronous product."""
