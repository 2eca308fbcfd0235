"""Aligns many cases of a log at once, in arrays, with the answers that each would get alone.

- `prepare`: groups the cases by variant, and splits them into batches.
- `solve`: takes a batch through the phases of the search. Read it first.
- `array_timing`: times many cases together, each on a run of its own.
- `process_arrays`: their causal processes, and the replay against the firing rule.
- `window_arrays`: their windows and deadlines.
- `one_by_one`: aligns the cases that are left.
- `dated_cases`: keeps the deadlines whose bounds depend on dates.
- `results`: holds the answers.
"""
