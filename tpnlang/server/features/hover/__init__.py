"""Hovers, in Markdown that also reads well as plain text. Read the modules in this order:

- `request` finds what is under the cursor, and describes calendars and logs.
- `nets` describes nets and their parts.
- `traces` describes traces and their events.
- `markup` lays out a hover and escapes users' text.
"""
