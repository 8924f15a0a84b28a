"""Masts along a track, in both directions, as rows for the evaluator."""
