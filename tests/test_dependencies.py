"""What the source imports, against what pyproject.toml declares."""

import ast
import sys
from importlib.metadata import packages_distributions

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests import dependencies
from tests.servers import ROOT

OWN_PACKAGES = {"paharq", "paharq_core", "service"}
DECLARED = [Requirement(text) for text in dependencies.requirements()]


def modules_imported_by(node):
    match node:
        case ast.Import(names=names):
            return [alias.name for alias in names]
        case ast.ImportFrom(module=module, level=0):
            return [module]
        case ast.Call(func=ast.Name(id="import_module"), args=[ast.Constant(value=module)]):
            return [module]
    return []


def imported_packages():
    packages = set()
    for own in OWN_PACKAGES:
        for source in (ROOT / own).rglob("*.py"):
            for node in ast.walk(ast.parse(source.read_bytes())):
                packages |= {module.partition(".")[0] for module in modules_imported_by(node)}
    return packages - OWN_PACKAGES - sys.stdlib_module_names


def test_every_package_that_is_imported_is_declared():
    declared = {canonicalize_name(requirement.name) for requirement in DECLARED}
    provided = {
        package
        for package, distributions in packages_distributions().items()
        if declared.intersection(map(canonicalize_name, distributions))
    }
    imported = imported_packages()
    assert {"numpy", "fastapi", "distributed"} <= imported  # one for each way to import
    assert imported - provided == set()


def test_each_range_has_a_lowest_version_and_holds_the_tested_one():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    tested = dict(line.split("==") for line in lines if not line.startswith("#"))
    for text, requirement in zip(dependencies.requirements(), DECLARED, strict=True):
        assert dependencies.lowest(text).partition("==")[2] in requirement.specifier
        assert tested[canonicalize_name(requirement.name)] in requirement.specifier
