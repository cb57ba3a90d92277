"""Find what happened, where and when, in a Twitter archive."""
