"""Each command from its input to its output. Private."""
