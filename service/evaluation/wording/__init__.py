"""The warnings about an answer, and the reason where there is none."""
