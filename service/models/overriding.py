"""The fields of a query, or a command's options, in place of those of a scenario file."""

from typing import Any

from pydantic import BaseModel

from service.models.budget_fields import BudgetFields
from service.models.declarations import declared
from service.models.link_fields import LINK
from service.models.requests import ALL_FIELDS, WAYS_TO_GIVE, Scenario, alternatives
from service.models.value_types import is_blank, unboxed


def overridden(
    model: type[BaseModel], base: dict[str, Any], changes: dict[str, Any]
) -> dict[str, Any]:
    """A change replaces its field, any other way of giving the same thing, and that way's parts.

    `base` and `changes` are as they were sent for `model`.
    A blank change only unsets its own field.
    """
    if not changes:
        return base
    if "scenario" in model.model_fields:  # a sweep or a line
        own = {name: changes[name] for name in changes.keys() & declared(model).keys()}
        if not is_blank(own.get("mast_spacing_m")):
            own["masts_m"] = None
        if isinstance(inner := base.get("scenario") or {}, dict):  # or else the model refuses it
            others = {name: value for name, value in changes.items() if name not in own}
            own["scenario"] = overridden(Scenario, inner, others)
        return base | own
    given, changed = (
        {n for n, v in f.items() if not is_blank(unboxed(v))} for f in (base, changes)
    )
    ways = {way for name in changed & ALL_FIELDS.keys() for way in alternatives(name)}
    replaced = ways - changes.keys()
    old_parts = {part for way in replaced & given for part in _parts_of(way)}
    new_parts = {part for way in changed & ways for part in _parts_of(way)}
    # The bandwidth also gives the Mbit/s, and the noise figure the required received power.
    kept = {"bandwidth_mhz", *["noise_figure_db"] * ("target_rate" in model.model_fields)}
    replaced |= old_parts - new_parts - kept
    return {name: value for name, value in base.items() if name not in replaced} | changes


def _parts_of(way: str) -> set[str]:
    """The fields that have no effect without this one."""
    if way == "max_speed_kmh":
        return {"min_speed_kmh"}
    if way not in WAYS_TO_GIVE[LINK.quantity]:
        return set()
    needs = {needed.field for needed in ALL_FIELDS[way].needs}
    return needs | set(BudgetFields.model_fields) if way in BudgetFields.model_fields else needs
