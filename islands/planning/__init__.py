"""From options to a plan, and what `algorithm="auto"` chooses."""
