"""From fits to events: rounds, description, tracking and evaluation. Private."""
