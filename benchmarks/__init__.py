"""The speed of the real server, beside the scripts that a researcher would write."""
