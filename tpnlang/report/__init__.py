"""Holds what a check or an analysis found, as records and totals. It knows no output format.

- `options`: what a check is asked for.
- `results`: what a check returns; start here.
- `totals`: the records of totals and their caveats. A tally is the totals of one net's cases.
- `count_cases`: computes a tally, and counts traces for it.
- `doubtful_conditions`: counts the cases whose values a `when` may have misjudged.
- `holiday_gaps`: counts the stamps in years whose holidays are not known.
- `log_index`: answers questions about the cases of a checked log.
- `log_off_time`: finds a log's late and early events for it.
- `log_tally`: counts a log for a tally.
- `process_map`: the steps between a log's activities, and their waits.
- `why`: where the misses gather, and where their time goes.
- `case_filter`: which cases of a log are wanted.
- `narrow_log`: cuts a checked log down to them.
- `case_records`: one case and its deviations as flat records.
- `case_columns`: makes the records of a log's cases in columns, with `stamp_columns` for their stamps.
- `message_templates`: words the deviations of many similar cases of a log at once.
- `streams`: yields the records of a whole report, a few at a time.
- `net_checks`: runs the analysis on a program's nets.
- `analysis_report`: the analysis's results as words and diagnostics.
- `cache`: keeps the most recently used results.
"""
