"""Where devices are and when, with the repairs that real logs need."""
