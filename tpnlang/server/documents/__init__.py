"""The open documents and what is known of each. Read the modules in this order:

- `workspace` holds the texts, finds files on disk, and turns spans into locations and edits.
- `measurements` says how much of a measured precision still holds after edits.
- `document_state` holds a document's compiled program and its results.
- `problems` gathers a document's diagnostics for the client.
- `scopes` says which names each net has or inherits.
- `names` says what each name in a file stands for.
"""
