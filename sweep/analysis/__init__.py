"""The tables as data frames, with their statistics and comparisons."""
