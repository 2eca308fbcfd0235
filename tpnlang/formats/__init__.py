"""Reads and writes the files of other tools, to and from the types of `tpnlang.model`.

- `logs` handles event logs: XES, CSV, workbooks, Parquet and data frames.
- `nets` handles nets: PNML, TINA, Roméo and BPMN.
- `xml` parses and escapes XML for both.
- `codes` declares the diagnostics that any XML file can cause.
"""
