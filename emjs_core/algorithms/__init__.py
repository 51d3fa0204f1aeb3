"""The package holds the algorithms, and finds, runs and scores them."""
