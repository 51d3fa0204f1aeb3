"""Points and trials, their ids and inputs, and what is still missing."""
