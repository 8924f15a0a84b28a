"""The fields, requests and replies of the API."""
