"""Seeded valid runs of a net, and noise to disturb them with."""
