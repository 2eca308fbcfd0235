"""Explains alignments and analyses in words, and works out the fixes.

- `codes`: the diagnostic codes of checking and of the command line.
- `analysis_codes`: the diagnostic codes of the analysis.
- `precision_codes`: the diagnostic codes of measuring precision.
- `finding`: a diagnostic about a trace, before it is given line numbers.
- `trace_context`: an alignment with its trace and net, and the tables that messages need.
- `phrases`: wording that several messages share.
- `time_spelling`: writes new times in the style of the user's own.
- `messages`: makes the findings and diagnostics, with the modules above.
- `fixes`: turns a finding into edits of the source text, on demand.
"""
