"""A field's declaration agrees with itself, and with the core."""

import dataclasses

import pytest

from paharq_core import RealLink
from service.models.conditions import Condition
from service.models.declarations import declared
from service.models.line import LineFields
from service.models.requests import ALL_FIELDS, WAYS_TO_GIVE

FIELDS = ALL_FIELDS | declared(LineFields)


def leaves_of(condition):
    parts = [part for part in condition.arguments if isinstance(part, Condition)]
    return [leaf for part in parts for leaf in leaves_of(part)] or [condition]


@pytest.mark.parametrize(
    "name", [n for n, field in FIELDS.items() if field.idle or field.ruled_out]
)
def test_a_condition_names_only_fields_and_choices_that_exist(name):
    field = FIELDS[name]
    conditions = filter(None, [field.ruled_out, *(idle.when for idle in field.idle)])
    for leaf in (leaf for condition in conditions for leaf in leaves_of(condition)):
        if leaf.test == "is":
            choice, *options = leaf.arguments
            assert options and set(options) <= set(FIELDS[choice].kind.options)
        else:
            assert set(leaf.arguments) <= set(WAYS_TO_GIVE if leaf.test == "gives" else FIELDS)


@pytest.mark.parametrize("name", [n for n, field in FIELDS.items() if field.of_link])
def test_what_stands_in_for_a_field_of_the_link_is_the_cores_default(name):
    mark, value = FIELDS[name].of_link, FIELDS[name].if_absent.value
    in_core = mark.to_core(value) if isinstance(value, int | float) else value
    assert dataclasses.asdict(RealLink())[mark.argument] == in_core
