"""Nets, time, traces, logs, the firing rule and alignments as plain values. No I/O."""
