"""A distributed island-model optimiser."""
