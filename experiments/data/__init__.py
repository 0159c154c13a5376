"""Public Moses runs: which there are, and their download."""
