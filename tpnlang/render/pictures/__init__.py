"""Nets, causal processes and timelines as SVG, Graphviz and JSON."""
