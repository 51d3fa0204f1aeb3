"""The tables of a report: what they sum up, and how they are laid out."""
