"""What pyproject.toml asks users to install. As a program, it prints the lowest versions."""

import re
import tomllib
from pathlib import Path

_PROJECT = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))
_EXTRAS_FOR_DEVELOPERS = ("test", "lint")


def requirements():
    """Those of the package, and of its extras for users."""
    found = list(_PROJECT["project"]["dependencies"])
    for extra, listed in _PROJECT["project"]["optional-dependencies"].items():
        if extra not in _EXTRAS_FOR_DEVELOPERS:
            found += listed
    return found


def lowest(requirement):
    """`name[extra]>=1.2,<2` gives `name[extra]==1.2`."""
    bounded = re.fullmatch(r"([\w.\[\]-]+)>=([\d.]+)(,<[\d.]+)?", requirement)
    if bounded is None:
        raise ValueError(f"Write {requirement} as name>=lowest, or as name>=lowest,<limit.")
    return f"{bounded[1]}=={bounded[2]}"


if __name__ == "__main__":
    print(*map(lowest, requirements()), sep="\n")
