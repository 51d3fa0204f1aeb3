"""A search over settings: it chooses points, runs them as a sweep, and confirms the best."""
