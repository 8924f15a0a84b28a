"""How the signal fades: the geometry, the paper's channel, and the standard's profiles."""
