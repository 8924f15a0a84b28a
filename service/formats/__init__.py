"""Reads and writes files. Nothing here knows what a column means, or how it is computed.

`readers` turns an uploaded file into a `Sheet` of raw cells, and `forms` turns a query or a small
body into named values. `writers` lists the formats of a reply, each of which is written from an
`Output`.
"""
