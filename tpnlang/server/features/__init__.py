"""The answers to the client's requests, one module a feature."""
