"""One module for each command of `tpn`. Each has `add_arguments` and `run`, and is loaded only if chosen.

- `check` aligns traces and logs, and reports on them.
- `fix` rewrites traces to their alignments.
- `analyze` reports what a net can do.
- `precision` reports what a net allows that never happened.
- `compile` writes a net or a causal process in another format.
- `discover` writes a first model from a log.
- `promise` asks for a deadline on a log, and writes the model that checks it.
- `simulate` generates runs of a net.
- `fmt` formats .tpn files.
- `lsp` runs the language server.
"""
