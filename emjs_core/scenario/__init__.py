"""Jobsets from traces, sites and profiles."""
