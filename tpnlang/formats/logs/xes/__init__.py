"""Reads an XES log into a `RawLog`. Each module calls the next.

- `reader` chooses the keys of the activity and the time, and names the cases.
- `parser` streams the XML through expat, and gives batches of traces.
- `fast_scanner` reads plainly written traces in bulk, in place of expat.
"""
