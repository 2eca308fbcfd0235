"""A column of times in any spelling, turned into exact ticks."""
