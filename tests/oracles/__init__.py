"""Slow evaluations of the model that share no code, and no rearranged formula, with the core."""
