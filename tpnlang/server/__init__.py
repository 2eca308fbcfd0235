"""The language server. Only this package knows the protocol's types. Read it in this order:

- `main` runs the process, and says which function answers which message.
- `session` holds what all features share.
- `protocol` talks to the client, and converts positions and URIs.
- `documents` holds the open texts and all that is known of each.
- `scheduling` decides when documents are checked, and publishes the results.
- `workers` does the long work in other processes.
- `features` answers the client's requests.
"""
