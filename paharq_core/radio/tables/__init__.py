"""A real link's fading as tables of quantiles, which are built once for a channel and reused."""
