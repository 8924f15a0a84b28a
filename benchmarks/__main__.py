"""Print the tables of docs/performance.md. The exit status is 1 if a target is missed."""

import argparse
import os
import platform

import numpy
import scipy

from benchmarks import (
    array,
    hard_links,
    headline,
    line,
    load,
    memory,
    real_link,
    scaling,
    schemes,
    sharing,
    tables,
)
from benchmarks.report import Report

_PARTS = {
    "headline": headline,
    "real_link": real_link,
    "hard_links": hard_links,
    "array": array,
    "line": line,
    "tables": tables,
    "schemes": schemes,
    "scaling": scaling,
    "load": load,
    "sharing": sharing,
    "memory": memory,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=_PARTS, action="append", help="run just this part")
    parts = parser.parse_args().only or _PARTS
    report = Report()
    print(
        f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python "
        f"{platform.python_version()}, NumPy {numpy.__version__}, SciPy {scipy.__version__}"
    )
    for name in parts:
        _PARTS[name].run(report)
    raise SystemExit(1 if report.misses else 0)


if __name__ == "__main__":
    main()
