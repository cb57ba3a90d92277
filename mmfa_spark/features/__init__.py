"""From the tweet table to a vocabulary and hashtag instances. Private."""
