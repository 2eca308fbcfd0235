"""Edits of the source text that mend a trace, or widen the net to admit it.

- `quick_fixes`: the entry, which lists the fixes of one finding.
- `rewrite_trace`: turns a whole trace into its alignment.
- `widen_intervals`: widens the intervals that a trace broke.
- `trace_editor`: edits single lines of a trace, for the modules above.
- `text_edits`: checks edits against a text, and applies them.
"""
