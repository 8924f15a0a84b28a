"""The fields, requests and replies of the API, as Pydantic classes.

Start with `declarations.py`, which says how a field is declared. The `*_fields.py` modules declare
the inputs, `requests.py` puts them together, and `results.py` has the replies.
"""
