"""Reads event logs into an `EventLog`, and writes them back.

Start at `read.read_log`. A file goes from bytes to an `EventLog` in these steps:

1. `paths` turns the log's name into files.
2. `containers` gives each file's bytes, unpacking gzip and zip.
3. `read` tells the format from the first bytes, and `wrong_file_kinds` refuses what is no log.
4. `xes` or `tabular` parses the file, and chooses the keys or columns of the case, activity and time.
5. `raw_log` holds the result, a `RawLog`: rows in the file's order, with their times still as text.
6. `events` joins the files, filters and sorts the rows, and builds the `EventLog`.
7. `times`, which `events` calls, turns the text of the times into exact ticks.

A data frame enters at step 4, through `tabular.frame_reader`. `write` goes the other way. The steps share:

- `options` holds what the user says about how to read the log.
- `reading_context` carries those options through every step, and collects the choices made and the warnings.
- `codes` declares the diagnostics.
- `caveats` words the counts of what weakens a verdict.
- `headings` says which role a column's name suggests.
- `text_cells` holds a column of text in an array, and numbers its distinct texts.
- `formula_guard` keeps a spreadsheet from running a name as a formula.

`options`, `paths`, `codes`, `caveats` and `formula_guard` must load without numpy.
"""
