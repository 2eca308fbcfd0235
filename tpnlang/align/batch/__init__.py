"""Aligns many cases of a log at once, in arrays, with the answers that each would get alone.

- `prepare`: groups the cases by variant, and splits them into batches.
- `solve`: takes a batch through the phases of the search. Read it first.
- `array_timing`: times many cases together, each on a run of its own.
- `cohort`: times the cases of one variant together, on each of the runs that they share.
- `results`: holds the answers.
"""
