"""What can be proven of a net, whatever trace it meets. The package imports only `tpnlang.model`.

- `results`: the values that an analysis returns.
- `limits`: the time, memory and work that it may use.
- `analyze`: runs the parts of an analysis in order.
- `timed`: the exact searches of timed states, which those parts call.
- `structural`: quick tests on arcs and untimed markings, for the compiler's warnings and the aligner.
"""
