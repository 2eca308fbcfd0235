"""Completion. Read the modules in this order:

- `request` asks the grammar what kind of word fits, and offers keywords, snippets and fixed values.
- `offers` defines the place of a completion and an offer, and offers file names.
- `names` offers the names in the file and in its logs.
- `next_events` offers the events that may come next in a trace, and their times.
"""
