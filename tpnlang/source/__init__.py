"""Files as text, places in them, and the record of a problem found there. It knows nothing of nets.

- `diagnostic`: a place in a file, and a problem at that place.
- `advice`: words that differ between the terminal, the editor and a report.
- `codes`: the diagnostic codes for a file that cannot be read or written.
- `limits`: every limit on input.
- `text`: decodes and encodes text, and quotes it for messages.
- `files`: reads files under the limits, and writes them atomically.
- `phrases`: counts and lists for messages.
- `progress`: lets long work say how far it is.
- `console`: where the Windows console differs from a terminal.
"""
