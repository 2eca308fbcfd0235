"""Limits on input, all well above real use."""

MEGABYTE = 1 << 20

MODEL_BYTES = 64 * MEGABYTE
"""A .tpn, TINA, PNML or Roméo file."""
LOG_BYTES = 4096 * MEGABYTE
"""An event log, on disk and again once unpacked."""
NESTING = 100
"""XML elements inside each other, and imports of imports."""
DIGITS = 40
"""Digits in one number."""
