"""The HTTP service over `paharq_core`. Its interface is the routes, not these modules."""
