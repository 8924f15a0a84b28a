"""What makes the spec generate good clients, and what it keeps of the released one."""

import json
import re

import pytest

from tests.clients import tools

SPEC = json.loads(tools.SPEC.read_text())
RELEASED = json.loads(tools.RELEASED_SPEC.read_text())
SCHEMAS = SPEC["components"]["schemas"]
# The choices whose values are names of fields, which those fields' descriptions explain.
NAMES_OF_FIELDS = re.compile(r"Sweep(Field|Y)|\w+Value")
UNIT_BY_ENDING = {
    "db": "dB",
    "dbi": "dBi",
    "dbm": "dBm",
    "ghz": "GHz",
    "hz": "Hz",
    "khz": "kHz",
    "kmh": "km/h",
    "m": "m|metres",
    "mbps": "Mbit/s",
    "mhz": "MHz",
    "ms": "ms",
    "ns": "ns",
    "s": "seconds",
    "wavelengths": "wavelengths",
}


def operations(spec):
    return {
        details["operationId"]: details | {"route": (method, path)}
        for path, methods in spec["paths"].items()
        for method, details in methods.items()
    }


def objects(node):
    """Every JSON object within this one, and itself."""
    if isinstance(node, dict):
        yield node
    for child in node.values() if isinstance(node, dict) else node:
        if isinstance(child, dict | list):
            yield from objects(child)


def type_of(schema):
    schema = schema.get("anyOf", [schema])[0]
    items = type_of(schema["items"]) if "items" in schema else None
    return schema.get("$ref"), schema.get("type"), schema.get("format"), items


def json_types(operation):
    parts = {"request": operation.get("requestBody", {}), **operation["responses"]}
    return {
        (name, media_type): type_of(content["schema"])
        for name, part in parts.items()
        for media_type, content in part.get("content", {}).items()
        if media_type.endswith("json")
    }


OPERATIONS = operations(SPEC)
PARAMETERS = [parameter for details in OPERATIONS.values() for parameter in details["parameters"]]
FIELDS = [pair for schema in SCHEMAS.values() for pair in schema.get("properties", {}).items()]
FIELDS += [(parameter["name"], parameter | parameter["schema"]) for parameter in PARAMETERS]


def test_each_operation_has_a_short_id_and_a_description_of_its_own():
    assert len(OPERATIONS) == sum(map(len, SPEC["paths"].values()))
    assert [name for name in OPERATIONS if not re.fullmatch(r"[a-z_]{4,20}", name)] == []
    assert len({details["description"] for details in OPERATIONS.values()}) == len(OPERATIONS)


def test_every_schema_and_field_has_a_description():
    assert [name for name, f in [*SCHEMAS.items(), *FIELDS] if not f.get("description")] == []


def test_a_description_gives_the_unit():
    silent = set()
    for name, field in FIELDS:
        unit = UNIT_BY_ENDING.get(name.rpartition("_")[2]) or field.get("x-unit")
        if unit and not re.search(rf"\b({unit})\b", field["description"]):
            silent.add(name)
    assert silent == set()


def test_every_choice_is_explained():
    choices = {n: s for n, s in SCHEMAS.items() if "enum" in s and not NAMES_OF_FIELDS.fullmatch(n)}
    assert "Scheme" in choices
    for name, schema in choices.items():
        assert [v for v in schema["enum"] if f"`{v}`" not in schema["description"]] == [], name


def test_there_is_no_tuple_and_no_union_but_with_null():
    for node in objects(SPEC):
        assert not node.keys() & {"prefixItems", "oneOf", "allOf"}
        assert not isinstance(node.get("type"), list)
        if "anyOf" in node:
            assert node["anyOf"][1:] == [{"type": "null"}]


def test_a_choice_in_a_parameter_is_a_bare_reference():
    """With anything beside it, OpenAPI Generator's Python client fails on a plain string."""
    assert [p["name"] for p in PARAMETERS if "$ref" in p["schema"] and len(p["schema"]) > 1] == []


@pytest.mark.parametrize("name", OPERATIONS)
def test_json_has_one_named_schema_and_the_rest_is_text_or_a_file(name):
    for status, response in OPERATIONS[name]["responses"].items():
        for media_type, content in response.get("content", {}).items():
            schema = content["schema"]
            if int(status) >= 400:
                assert media_type == "application/problem+json"
                assert schema == {"$ref": "#/components/schemas/Problem"}
            elif media_type != "application/json":
                assert schema["type"] == "string"
                assert media_type.startswith("text/") or schema["format"] == "binary"
            elif name.endswith("_value"):
                assert schema["type"] == "number"
            elif not name.startswith("export_"):
                assert schema.keys() == {"$ref"}


def test_a_row_has_no_default_that_would_replace_the_tables_own():
    for name in ("BatchRow", "SweepSeries"):
        assert [n for n, field in SCHEMAS[name]["properties"].items() if "default" in field] == []


@pytest.mark.parametrize("name", operations(RELEASED))
def test_a_released_operation_is_kept(name):
    old, new = operations(RELEASED)[name], OPERATIONS[name]
    assert (new["route"], new["tags"]) == (old["route"], old["tags"])
    assert json_types(old).items() <= json_types(new).items()
    before, now = (
        {(p["name"], p["in"], type_of(p["schema"])): p["required"] for p in o.get("parameters", ())}
        for o in (old, new)
    )
    assert before.keys() <= now.keys()
    assert all(before.get(parameter) for parameter, is_required in now.items() if is_required)


@pytest.mark.parametrize("name", RELEASED["components"]["schemas"])
def test_a_released_schema_is_kept(name):
    old, new = RELEASED["components"]["schemas"][name], SCHEMAS[name]
    assert type_of(new) == type_of(old)
    assert set(old.get("enum", ())) <= set(new.get("enum", ()))
    for field, schema in old.get("properties", {}).items():
        assert type_of(new["properties"][field]) == type_of(schema), field
    before, now = (set(schema.get("required", ())) for schema in (old, new))
    # A request may demand less than it did, and a reply may promise more.
    assert now <= before if old.get("additionalProperties") is False else before <= now
