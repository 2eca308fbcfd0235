"""Turns a column of times in any spelling into exact ticks, and back.

- `read` is the way in: it decides whether the column holds dates or numbers.
- `numbers` reads plain numbers.
- `dates` reads dated stamps, and settles the order of day and month, the zones and the placeholders.
- `date_patterns` splits each stamp into its numbers for `dates`.
- `column` has the types that these share, and groups cells by shape to read their digits in bulk.
- `to_text` spells ticks for the writers.
"""
