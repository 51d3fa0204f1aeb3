"""Ruin and recreate under annealing: the search behind `refine` and `replan`."""
