"""Processes, threads, memory and the log. Nothing here knows what work it runs."""
