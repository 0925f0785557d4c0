"""From data to a certified estimate."""
