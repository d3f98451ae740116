"""What the readers share: telling formats apart, and reading tables, JSON, numbers, names and times."""
