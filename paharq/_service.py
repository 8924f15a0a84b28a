"""Finds our package `service`, even where the caller has a module of that name.

A script's folder comes first on Python's path, so its own `service.py` would be imported in place
of ours. Importing this module lends the name to ours, and `give_back_the_name` returns it. Our
subpackages stay in `sys.modules`, where every later `from service.… import` finds them.
"""

import importlib.util
import pkgutil
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

_NAME = "service"
_OUR_FILE = Path(__file__).resolve().parent.parent / _NAME / "__init__.py"


def _modules_in(folders: Iterable[str]) -> set[str]:
    """Those that a program would import, which `__main__` is not."""
    return {module.name for module in pkgutil.iter_modules(folders)} - {"__main__"}


def _is_taken() -> bool:
    """Raises ImportError if the caller's package and ours cannot stand side by side."""
    if (module := sys.modules.get(_NAME)) is not None:
        file = getattr(module, "__file__", None)
        folders = getattr(module, "__path__", None)
    elif (spec := importlib.util.find_spec(_NAME)) is not None:
        file = spec.origin
        folders = spec.submodule_search_locations
    else:
        return False
    if not _OUR_FILE.is_file() or (file and Path(file).resolve() == _OUR_FILE):
        return False
    folders = list(folders or ())
    if shared := sorted(_modules_in(folders) & _modules_in([str(_OUR_FILE.parent)])):
        raise ImportError(
            f"paharq cannot be imported beside your package {folders[0]}, since both have a module "
            f"{_NAME}.{shared[0]}. Rename that folder, or move it into a package of your own."
        )
    return True


def _lend_the_name() -> ModuleType | None:
    """Returns the caller's module, if that was imported already."""
    theirs = sys.modules.get(_NAME)
    spec = importlib.util.spec_from_file_location(_NAME, _OUR_FILE)
    assert spec is not None and spec.loader is not None
    sys.modules[_NAME] = ours = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(ours)
    return theirs


def give_back_the_name() -> None:
    if not _is_lent:
        return
    if _theirs is None:
        del sys.modules[_NAME]
    else:
        sys.modules[_NAME] = _theirs


_is_lent = _is_taken()
_theirs = _lend_the_name() if _is_lent else None
