"""Episodes: tweets that are close in words, time and place. Private."""
