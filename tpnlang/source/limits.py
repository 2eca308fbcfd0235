"""Every limit on input. All lie well above real use."""

MEGABYTE = 1 << 20

# Any file

PACKING_RATIO = 200
"""How many times its size a gzip file or zip archive may unpack to. Public logs stay under 100."""
NESTING = 100
"""The most levels of XML elements inside each other, and of imports of imports."""
DIGITS = 40
"""Digits in one number."""

# Models

MODEL_BYTES = 64 * MEGABYTE
"""The largest .tpn, TINA, PNML or Roméo file."""
LINE_CHARACTERS = 1_000_000
"""The most characters in a line of a .tpn file."""
LINE_TOKENS = 100_000
"""The most names, numbers and signs in a line of a .tpn file."""
ERRORS = 100
"""The most errors in a .tpn file, after which the rest is not read."""
FOREIGN_PARTS = 2_000_000
"""XML elements, or TINA's names and signs, in another tool's net."""
PRIORITY_PAIRS = 1_000_000
"""Pairs of transitions that a net ranks."""

# Logs

LOG_BYTES = 4096 * MEGABYTE
"""The largest log, both on disk and once unpacked."""
LOG_LINE_BYTES = 4 * MEGABYTE
"""The longest line or cell of CSV, and the longest tag or comment of XES."""
COLUMNS = 20_000
MEMBERS = 10_000
"""The most files in a zip archive."""
SHEET_MEMORY = 512 * MEGABYTE
"""The memory for opening a workbook or Parquet file, on top of `PACKING_RATIO` times its size."""
