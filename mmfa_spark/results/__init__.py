"""The result folder. Private."""
