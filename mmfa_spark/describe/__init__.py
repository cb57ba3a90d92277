"""What an event is called, and when and where it happened. Private."""
