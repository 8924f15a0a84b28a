"""The HTTP layer under the routes: reading requests, access, metrics, replies and the spec.

`service.routes` declares the operations on the router of `route.py`, and `service.main` installs
the middleware and the error handlers.
"""
