"""What the parts of a run share: its options, plan, messages, state and seeds."""
