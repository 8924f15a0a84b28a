"""Holds the scenarios of a request as the *rows* of a table, with their errors and warnings.

`inputs` has the caller's fields, and `remarks` what is said about each row. Every other step of the
evaluation builds on these two.
"""
