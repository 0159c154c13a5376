"""The pool of candidates with their counts: building it from a target, merging and evaluating it."""
