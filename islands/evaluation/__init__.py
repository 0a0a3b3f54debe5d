"""Calling the objective: in this process, or in workers that can hang or crash."""
