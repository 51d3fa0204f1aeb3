"""MLflow, as a view of the tables."""
