"""What a check found, as records and totals. Knows no output format."""
