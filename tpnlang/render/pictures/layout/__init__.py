"""A layered drawing of a directed graph, from top to bottom: ranks, then order, then positions."""
