"""Seeded valid runs of a net, and noise to disturb them with. The modules run in this order.

- `walk`: draws a random valid run that keeps the net's deadlines, with `attributes` for their conditions
  and due dates, and `deadline_clocks` for the times that they leave.
- `noise`: turns that run into a trace with errors in its times and labels.
- `dates`: gives a trace dated stamps.
- `as_log`: joins traces into an event log.
- `codes`: the diagnostic code for when no run is found.
"""
