"""Edits of the source text that mend a trace, or widen the net to admit it, or change how a log is read.

- `quick_fixes`: the entry, which lists the fixes of one finding.
- `rewrite_trace`: turns a whole trace into its alignment.
- `widen_intervals`: widens the intervals that a trace broke.
- `log_block`: follows the advice of a warning about a log.
- `trace_editor`: edits single lines of a trace, for the modules above.
- `text_edits`: checks edits against a text, and applies them.
"""
