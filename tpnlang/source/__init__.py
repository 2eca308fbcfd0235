"""Files as text, places in them, and the record of a problem found there. Knows nothing of nets."""
