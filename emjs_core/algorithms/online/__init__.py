"""These algorithms are handed each job at its release."""
