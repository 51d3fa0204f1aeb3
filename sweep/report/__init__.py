"""Figures and reports, as views of the tables."""
