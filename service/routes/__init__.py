"""The operations, each a plain function. `web/route.py` reads their arguments."""
