"""Gives the bytes of a log, within the limits on size, wherever they are stored.

- `file_bytes` streams a file or standard input, and unpacks gzip.
- `zip_archive` streams the members of a zip archive in the same form.
"""
