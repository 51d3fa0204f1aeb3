"""The manifest, which records what made a folder and what may not change in it."""
