"""From the raw fields of a post to a row of the tweet table, or to a counted skip."""
