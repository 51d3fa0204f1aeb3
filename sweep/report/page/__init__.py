"""The page of a report: which figures and tables it shows, and its files."""
