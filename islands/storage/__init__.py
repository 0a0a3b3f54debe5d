"""The run directory. `docs/run-format.md` describes it."""
