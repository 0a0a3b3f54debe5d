"""What runs inside an actor: its islands, a slice at a time."""
