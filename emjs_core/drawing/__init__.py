"""Draws one schedule as a timeline per machine, and lets notebooks show figures."""
