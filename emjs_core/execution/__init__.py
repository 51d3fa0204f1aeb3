"""Actual jobsets, and a schedule played on one."""
