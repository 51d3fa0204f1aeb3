"""The fast path for fixed plans with no faults, which plays eight draws at once."""
