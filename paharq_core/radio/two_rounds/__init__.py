"""The joint distribution of what the two rounds carry: exact, or read from the `tables`."""
