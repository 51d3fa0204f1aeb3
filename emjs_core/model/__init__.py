"""Jobsets, schedules, the checker, and the arrays that kernels read."""
