"""Reading and writing files. Nothing here knows what a column means, or how it is computed."""
