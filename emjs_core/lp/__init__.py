"""The LP relaxations, by column generation."""
