"""The generators, which draw a jobset's jobs in a city."""
