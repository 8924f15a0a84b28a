"""Searches that any scheme can use, each over many scenarios at once."""
