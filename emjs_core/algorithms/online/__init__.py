"""Algorithms that are handed each job at its release."""
