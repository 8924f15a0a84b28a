"""Tables as JSON, CSV and plots."""
