"""Decides what a report says: its conclusion, figures, plots, tables and assumptions.

A *report* is one HTML page about an answer, fit to print. `single`, `compare`, `line` and `tables`
each build one kind, and the other modules supply their sections. `service.formats.report` lays the
page out.
"""
