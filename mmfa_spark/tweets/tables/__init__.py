"""Tables and flat JSON, read through the names of their columns."""
