"""The best timing of one run: one module an engine, and `choose`, which picks among them."""
