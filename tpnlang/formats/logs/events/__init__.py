"""Turns the rows that a reader gives into an `EventLog`, in the same way for every format.

- `case_names` helps the readers to keep apart cases that share a name.
- `join_files` runs first, and makes one `RawLog` of several files, sheets or archive members.
- `assemble` then reads the times, filters and sorts the rows, and builds the log. It calls the last three.
- `activities` renames and ignores activities, and chooses the lifecycle stages that count as events.
- `attributes` gives events the values of `case:` columns, and of rows that are left out.
- `due_columns` reads the attributes that deadlines are due by, once the net is known.
- `warnings` reports case names and times that may not mean what they say.
"""
