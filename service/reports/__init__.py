"""What a report says. `formats/report.py` lays it out."""
