"""A simulated language pair and decoder, and fitting them to real lists."""
