"""Reads a log that stands in rows and columns into a `RawLog`. Each of three readers gives a `Grid`.

- `csv_reader` reads CSV, in which `csv_scanner` finds the rows and cells.
- `sheet_reader` reads workbooks and Parquet files.
- `frame_reader` reads pandas and polars frames.
- `sheet_markup` reads what calamine leaves out of a workbook.
- `sheet_subprocess` runs the libraries of `sheet_reader` under a cap on memory.
- `choose_tables` picks the sheets, or the members of an archive, that hold the log.
- `csv_layout` finds the separator and the header of a file or sheet, and the rows that are no events.
- `grid` then reads the columns that are needed, and builds the `RawLog`.
- `column_roles` tells `grid` which columns hold the case, the activity and the time.
- `case_rows` makes events of the cells of a table that has a row for each case.
"""
