"""Lets the app learn at once of the signals that stop the server, SIGINT and SIGTERM."""

import signal
import threading
from collections.abc import Callable
from functools import partial
from typing import Any


def before_stop_signal(action: Callable[[], None]) -> None:
    """Run `action` ahead of Uvicorn's handlers, which tell the app only once all replies end."""

    def chained(handler: Callable[..., Any], *arguments: Any) -> None:
        action()
        handler(*arguments)

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if callable(handler := signal.getsignal(number)):
                signal.signal(number, partial(chained, handler))
