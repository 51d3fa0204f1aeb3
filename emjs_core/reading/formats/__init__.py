"""Parsers, one for each format in which users save their files."""
