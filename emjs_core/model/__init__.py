"""The package defines jobsets, schedules, the checker, and the arrays that kernels read."""
