"""Reads the nets of other tools into a `Net`, and writes PNML and TINA. A file is read in this order:

- `read` is the way in, and loads the rest only when a file needs it.
- `detect_format` finds the encoding and the format, and calls one of the next four.
- `pnml` reads and writes PNML.
- `tina` reads and writes TINA's .net format.
- `romeo` reads Roméo's XML.
- `bpmn` translates BPMN processes.
- `infer_markings` guesses the initial and final markings that a file leaves out.
- `draft` holds what a reader has collected, checks it, and builds the `Net`.

The readers and writers share these:

- `xml_elements` reads names and ids, and warns of XML that is not read.
- `writer_common` checks names before writing, and spells the settings that other formats lack.
- `arcs` lists a net's arcs in a fixed order.
- `graph_order` orders the nodes of a graph along its edges.
- `priorities` finds a cycle among priorities.
- `codes` declares the diagnostics.
"""
