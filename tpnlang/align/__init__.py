"""The alignment engines. They know only `tpnlang.model`."""
