"""From the bytes that people send to checked values."""
