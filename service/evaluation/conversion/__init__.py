"""The fields in the core's units, and the rows sorted into groups that are one call each."""
