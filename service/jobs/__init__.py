"""Stores and runs *jobs*, which are simulations and tables that are computed in the background.

The routes call `manager`. `store` keeps the jobs in a database, and `runner` takes them from there
and saves their progress. `simulation` and `table` do the work of the two kinds of job.
"""
