"""`refine`, `robust` and `replan` search by ruin and recreate, under simulated annealing."""
