"""The answers to the client's requests. The features are independent, so read them in any order.

- `syntax_features` gives symbols, folds, semantic tokens and formatting.
- `references_and_rename` gives definitions, references, highlights and renames.
- `file_renames` keeps the paths in a file right when files move.
- `completion` offers the words that fit at the cursor.
- `hover` describes what is under the cursor.
- `code_lenses` shows a verdict above each block.
- `inlay_hints` shows corrections and totals at the ends of lines.
- `code_actions` offers quick fixes and other edits.
- `example_runs` inserts the runs that a net's analysis found.
- `precision` measures a net's precision on request.
- `preview` draws the net and trace at the cursor.
- `stepper` lists the steps that may come next, and adds one to a trace.
- `explorer` leads from a log's totals to its cases.

These modules serve several features:
- `workspace_search` finds the uses of a name across files.
- `cursor_net` finds the net at the cursor, and places new traces.
- `net_totals` adds up a net's results over the open documents.
- `phrases` holds shared wording.
"""
