"""Nets in TINA, PNML and Roméo files: `read.read_net` reads any of them."""
