"""Users' own code, and how it is loaded."""
