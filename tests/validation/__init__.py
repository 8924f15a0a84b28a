"""Compares the core with independent values, and writes docs/validation.md."""
