"""Readers of users' files, and the traces, sites, profiles and requests that they return."""
