"""Writes text for a terminal.

- `check_report`: the entry, which writes the report of `tpn check`.
- `why`: its lines on where the misses gather.
- `excerpts`: diagnostics with the source lines that they point at.
- `style`: colours, widths and the escaping of users' text.
"""
