"""Finds the scenarios that must be refused before anything is solved.

The evaluator first calls `rules`, for fields that are missing or exclude each other. Once the units
are converted, it calls `ranges`, for numbers that do not go together.
"""
