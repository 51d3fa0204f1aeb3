"""Algorithms that see the whole jobset."""
