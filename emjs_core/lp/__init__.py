"""The package solves the LP relaxations by column generation."""
