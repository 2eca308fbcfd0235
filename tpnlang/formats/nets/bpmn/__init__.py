"""Translates BPMN 2.0 processes into weak time Petri nets.

- `read` runs the next five in turn, and names the places and transitions of the result.
- `parse_xml` reads a process from the XML.
- `process_graph` holds the process as nodes and sequence flows.
- `translate` makes an extended net, whose steps may also clear a region of places or wait until it is empty.
- `boundary_events` adds to that net the events that may happen while an activity runs.
- `extended_net` defines that net, expands it into an ordinary one, and removes needless silent steps.
"""
