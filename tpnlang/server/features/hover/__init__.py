"""Hovers. Their text is Markdown that also reads well as plain text."""
