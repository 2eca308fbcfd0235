"""Event logs: XES, CSV and data frames. Only `options`, `codes` and `cells` import without numpy."""
