"""Aligns traces and logs with a time Petri net: finds the valid run nearest to what was observed.

It builds on `model` and `analysis`. An *edit* is a log move or a model move, and a *tick* is the whole unit
in which the engines count time. The entry points come first, and then the parts in the order that they run.

- `trace`: aligns one trace.
- `log`: aligns a whole log.
- `plain_lists`: aligns a list of times with a list of intervals, without a net.
- `numbered_trace`: turns a trace into numbered labels and ticks.
- `budget`: limits the time and the memory for one trace.
- `search`: finds the best run of one trace, in phases. Read it first.
- `labels/`: finds the runs with the fewest edits, whatever their timing.
- `best_run`: times each proposed run, and keeps the best.
- `timing/`: finds the cheapest valid timing of one run.
- `bounds/`: gives lower bounds on the time cost, which prove a run the best.
- `branch_and_bound`: searches the runs that those bounds do not rule out.
- `dated_deadlines`: repeats the search for the deadlines whose bounds depend on dates.
- `batch/`: takes the phases of `search` for many cases at once.
- `explain`: turns the best run into an `Alignment`, with windows and causes.
- `finished_cases`: decides which cases of a log are still running.
- `running_case`: finds the step that an unfinished case must take next, and by when.
- `fitness`: scores an alignment's edits from 0 to 1.
- `case_alignments`: reads the alignments of single cases out of a log's result.
- `repaired_log`: builds the log that has the aligned events and times.
"""
