"""Text to syntax trees and back. It resolves no names.

Reading, from the result down:
- `tree`: the blocks, statements and tokens of a file.
- `parser`: parses a file into blocks.
- `line_parser`: parses one line into statements.
- `grammar`: scans tokens, and runs the LR parser on them.
- `tables`: builds and stores that parser's tables.
- `errors`: explains a broken statement.
- `codes`: the diagnostic codes of syntax errors.
- `names`: reads and quotes names and strings.
- `literals`: reads numbers, durations, dates and opening hours.

Writing:
- `formatter`: tidies the layout of existing text.
- `writer`: writes nets and traces as new text.
"""
