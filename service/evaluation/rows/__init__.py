"""The rows of a request as columns of fields, and the errors and warnings that they gather."""
