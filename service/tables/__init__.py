"""Batches and sweeps: from the columns of a file to the rows of a reply."""
