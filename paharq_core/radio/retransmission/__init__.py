"""The packets that fail round 1, and what round 2 must bring them, with a real code too."""
