"""Files as people save them, tokens and references."""
