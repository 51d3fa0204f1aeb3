"""The algorithms, the registry that finds them, and running and scoring one."""
