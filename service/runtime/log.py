"""The service's log."""

import logging

log = logging.getLogger("paharq")


def log_to_stderr() -> None:
    """Give the log a handler, unless whoever runs the app has set one up."""
    if not log.hasHandlers():
        handler = logging.StreamHandler()
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        log.addHandler(handler)
        log.setLevel(logging.INFO)
