"""A channel with its modem: the paper's link, a real one, and the performance that either has."""
