"""Reads .xlsx, .xls and .ods workbooks.

`reader` is the way in. It runs `process` as a separate program, which parses the file with the
library calamine. `archives` first rewrites the XML that calamine would misread.
"""
