"""Arrays in, weights out: no files and no printing."""
