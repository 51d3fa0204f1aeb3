"""The sections of a report, a module for each topic. Each yields its figures and tables."""
