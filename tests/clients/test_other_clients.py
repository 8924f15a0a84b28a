"""openapi-python-client, openapi-typescript, Octave and httpx, against a real server."""

import shutil
import sys

import pytest

from tests.clients.tools import (
    FOUR_CALLS,
    OPTIMUM,
    PNG,
    RELEASED_SPEC,
    SPEC,
    block,
    generate,
    install_example,
    needs,
    run,
)
from tests.servers import ROOT

pytestmark = pytest.mark.slow

PYTHON = "Python with openapi-python-client"
TYPESCRIPT = "TypeScript with openapi-typescript"
PYTHON_EXAMPLE = ROOT / "examples/generated_client.py"


def test_the_python_client(tmp_path, base_url):
    generate(tmp_path, PYTHON, more="--fail-on-warning")
    assert run(tmp_path, sys.executable, PYTHON_EXAMPLE, base_url).splitlines() == FOUR_CALLS
    assert float(run(tmp_path, sys.executable, "-c", block(PYTHON, "python", base_url))) == OPTIMUM
    assert (tmp_path / "route.png").read_bytes().startswith(PNG)


def test_the_python_client_of_the_released_spec(tmp_path, base_url):
    generate(tmp_path, PYTHON, RELEASED_SPEC)
    assert run(tmp_path, sys.executable, PYTHON_EXAMPLE, base_url).splitlines() == FOUR_CALLS


@needs("npm")
def test_the_typescript_recipe(tmp_path, base_url):
    install_example("typescript", tmp_path)
    generate(tmp_path, TYPESCRIPT)
    (tmp_path / "recipe.ts").write_text(block(TYPESCRIPT, "typescript", base_url))
    run(tmp_path, "npx", "tsc")
    assert float(run(tmp_path, "node", "dist/recipe.js")) == OPTIMUM


@needs("npm")
@pytest.mark.parametrize("spec", [SPEC, RELEASED_SPEC], ids=["current", "released"])
def test_the_typescript_example(tmp_path, base_url, spec):
    shutil.copy(spec, tmp_path / "openapi.json")
    install_example("typescript", folder := tmp_path / "examples/typescript")
    run(folder, "npm", "run", "build")
    assert run(folder, "node", "dist/client.js", base_url).splitlines() == FOUR_CALLS


@needs("octave-cli")
def test_the_octave_recipe(tmp_path, base_url):
    recipe = block("MATLAB or Octave", "matlab", base_url)
    assert float(run(tmp_path, "octave-cli", "--norc", "--eval", recipe)) == OPTIMUM


def test_the_example_that_follows_a_job(tmp_path, base_url):
    example = (ROOT / "examples/long_simulation.py", "--url", base_url, "--trials", "1e6")
    assert "1,000,000" in run(tmp_path, sys.executable, *example)
