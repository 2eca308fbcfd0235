"""Files of other tools, to and from the model: one module a format."""
