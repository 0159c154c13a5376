"""Does a system have the length bias? The length curve, its diagnosis, and example sentences."""
