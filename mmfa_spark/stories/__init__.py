"""Fits of the factor model, the tree of stories, and ids from run to run. Private."""
