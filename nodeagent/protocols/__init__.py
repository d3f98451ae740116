"""The built-in protocols. They are found through the same entry point as anyone else's."""
