"""Writes reports, nets and diagnostics as text, data, pictures and pages.

- `formats`: the entry for a check's report, which picks one of the next five.
- `terminal`: text for a terminal.
- `json_report`: the JSON report, with `json_cases` for the cases of a log and `json_why` for the misses.
- `csv_report`: a row for each deviation.
- `sarif_report`: SARIF, for code review.
- `html`: the report as one offline page.
- `analysis_report`: the output of `tpn analyze`.
- `precision_report`: the output of `tpn precision`.
- `breakdown`: the rows of the totals by an attribute.
- `verdict_text`: one-line verdicts, which the reports and the editor share.
- `pictures`: nets and aligned traces as SVG and Graphviz.
- `net_json`: nets and causal processes as JSON.
- `networkx_graphs`: nets and causal processes as networkx graphs.
"""
