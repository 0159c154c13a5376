"""Whether systems differ: tests, intervals, ranks and clusters."""
