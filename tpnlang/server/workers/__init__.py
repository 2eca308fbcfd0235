"""Processes for long work, so that it can be stopped, and can crash, without the server."""
