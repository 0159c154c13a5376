from objectives.text.tokenizer import warn_of_mismatch as warn_of_mismatch  # FORWARD
