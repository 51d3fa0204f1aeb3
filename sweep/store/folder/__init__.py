"""A sweep's folder: its files and lock, and how it is recovered and merged."""
