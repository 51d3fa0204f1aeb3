"""Means with their intervals, and paired differences."""
