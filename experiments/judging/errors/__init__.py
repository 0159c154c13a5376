"""Error classes for the words of a translation."""
