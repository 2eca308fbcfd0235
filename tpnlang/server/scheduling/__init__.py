"""Decides when work is done, and tells the client of its results. Read `checks` first.

- `checks` compiles and aligns each document after a change, and publishes its diagnostics.
- `net_analyses` analyses nets in the background.
- `log_attributes` reads the attributes that the explorer filters by.
- `dependent_files` checks closed files that import a saved net.
- `file_watching` has the client watch the files that checks read.
"""
