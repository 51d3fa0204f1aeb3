"""These algorithms see the whole jobset."""
