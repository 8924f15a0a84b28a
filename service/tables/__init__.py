"""Batches, sweeps and figures: many scenarios in one request."""
