"""Writes the report as one offline page, with a section for each log and for the traces of each net.

- `section_data`: what a section is made from, and how traces supply it.
- `log_section_data`: how a log supplies it.
- `charts`: histograms of durations, and shares by month.
- `case_list`: the cases, their patterns, and the links that lead to them.
- `why_section`: where the misses gather, and the totals by attribute.
- `map_section`: the map of a log, and its variants.
- `page`: the entry, which builds the sections and fills in the files of `templates`.
"""
