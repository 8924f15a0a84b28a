"""OpenAPI Generator's Java client, compiled without Maven and run against a real server."""

import os
from importlib.resources import files
from pathlib import Path

import pytest

from tests.clients.tools import OPTIMUM, PNG, block, generate, needs, run

pytestmark = pytest.mark.slow

JAVA = "Java with OpenAPI Generator"
DEBIAN_JARS = [
    Path(f"/usr/share/java/{name}.jar")
    for name in ("geronimo-annotation-1.3-spec", "httpclient", "httpcore", "httpmime", "jsr305")
]


@needs("java", "javac", "openapi-generator-cli")
@pytest.mark.skipif(not all(map(Path.exists, DEBIAN_JARS)), reason="run .ci/install-client-tools")
def test_the_whole_client_compiles_and_the_recipe_runs(tmp_path, base_url):
    generate(tmp_path, JAVA)
    (tmp_path / "Recipe.java").write_text(block(JAVA, "java", base_url))
    # Debian's Jackson lacks the module for java.time. The generator's jar has all of Jackson.
    jackson = files("openapi_generator_cli") / "openapi-generator.jar"
    libraries = ("-cp", os.pathsep.join(map(str, ["classes", *DEBIAN_JARS, jackson])))
    sources = ["Recipe.java", *(tmp_path / "generated/src/main").rglob("*.java")]
    run(
        tmp_path, "javac", "-encoding", "UTF-8", "-proc:none", "-d", "classes", *libraries, *sources
    )
    printed = run(tmp_path, "java", f"-Djava.io.tmpdir={tmp_path}", *libraries, "Recipe")
    assert float(printed) == OPTIMUM
    assert (tmp_path / "route.png").read_bytes().startswith(PNG)
