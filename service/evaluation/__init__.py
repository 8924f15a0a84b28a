"""From a request's fields to its answers. One request is a table of one row, so all routes agree.

`evaluator` leads the way through the folders: `rows` holds the fields, `checks` refuses some rows,
`conversion` turns the others into scenarios of the core, `solving` has the core answer them,
`wording` adds the warnings, and `answers` gives the results in the caller's units.
"""
