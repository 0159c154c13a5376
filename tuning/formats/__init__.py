"""The files that other tools read and write: k-best lists, weights and Moses data files."""
