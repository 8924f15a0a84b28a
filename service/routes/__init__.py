"""The service's HTTP operations, each a plain FastAPI function.

The modules declare them on routers, which `service.main` adds to the app. `service.web.route` reads
their arguments. An operation's docstring is published as its description in the OpenAPI spec.
"""
