"""From a parsed table to typed cells: each column gets a role, and each number a unit."""
