"""The calls into the core: what they cost, how a table is cut into parts, and what they find."""
