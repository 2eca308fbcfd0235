"""The server's side of the Language Server Protocol, from the streams upwards.

- `stdio` reserves standard input and output for messages.
- `connection` reads the messages, and sees that every request gets an answer.
- `locations` converts positions and URIs.
- `client` sends what the client can take, and holds the user's settings.
"""
