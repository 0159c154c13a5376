"""The length of the output: the length line, objectives that aim at a ratio, and hints."""
