"""One reader for each file format. `formats` finds the one that a file needs."""
