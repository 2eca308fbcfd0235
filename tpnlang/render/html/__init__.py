"""Writes the report as one offline page, with a section for each log and for the traces of each net.

- `section_data`: what a section is made from, and how traces supply it.
- `log_section_data`: how a log supplies it.
- `charts`: histograms of durations, and shares by month.
- `page`: the entry, which builds the sections and fills in the files of `templates`.
"""
