"""Each kind of table that a user can give, and what it is read into."""
