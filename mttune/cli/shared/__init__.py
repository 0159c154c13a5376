"""What several commands have in common: their options, checks of their outputs, printing and exit codes."""
