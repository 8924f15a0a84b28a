"""Runs a module as `python -m` does, with the server's long waits cut short for the tests."""

import runpy
import sys

if __name__ == "__main__":
    from service import main
    from service.jobs import database, manager, refusals, runner, store
    from service.web import tables

    store._LEASE_S, database._TIMEOUT_S = 1.5, 1
    manager._STORE_DEADLINE_S, runner._CLOSE_WITHIN_S, main._GRACE_S = 2, 1, 1
    refusals._PATIENCE_S = 2
    tables._LONG_REPLY_S = 1
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
