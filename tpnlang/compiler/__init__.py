"""Turns syntax trees into nets, traces and logs, each with its places in the source.

Read `program` for the result, and then the others in the order in which they run.

- `program`: the compiled values.
- `compile`: loads a file with its imports, and calls the rest.
- `declarations`: resolves the names of nets and calendars.
- `calendars`: compiles a calendar block.
- `nets`: compiles a net block, with the nets that it extends.
- `time_units`: reads a net's unit, and the intervals measured in it.
- `deadlines`: compiles `deadline` statements.
- `lints`: warns of unusable places and transitions.
- `traces`: compiles a trace block.
- `deadline_needs`: checks that a trace has the dates and attributes that its net's deadlines read.
- `logs`: compiles a `log` declaration, without reading the log.
- `hidden_bounds`: warns of upper bounds that a silent step makes ineffective.
- `problems`: collects diagnostics for all of these, and suggests spellings.
- `codes`: the diagnostic codes.
"""
