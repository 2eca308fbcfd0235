"""Draws nets, maps, causal processes and timelines. The first five modules are the entries.

- `net`: a net as SVG.
- `process_map`: a log's activities and the steps between them as SVG.
- `causal_process`: an aligned trace's events and their causes as SVG.
- `timeline`: an aligned trace along a time axis as SVG.
- `graphviz`: a net, its state classes or a causal process in Graphviz's language.
- `net_overlays`: the counts, or the state of a run, that a net's picture can show.
- `deadline_header`: the deadlines and the calendar above a net.
- `clock_spans`: the moves and the running clocks that a trace's pictures show.
- `captions`: the words in pictures.
- `graph_layout`: places nodes and routes edges.
- `time_axis`: an axis with ticks at round durations.
- `svg`: the shapes and texts that all pictures are made of.
- `style`: the colours and the stylesheet.
"""
