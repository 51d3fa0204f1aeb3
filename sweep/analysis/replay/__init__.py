"""Stored runs made again: their jobsets, algorithms and draws."""
