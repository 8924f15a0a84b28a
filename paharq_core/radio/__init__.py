"""The link itself: the vehicle's geometry, the fading channel and the units."""
