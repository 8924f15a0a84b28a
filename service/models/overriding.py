"""Lays changes over a request's fields, as a URL's query does over a body.

The command's options replace those of a file in the same way. A plain merge would not do, since
some things can be given in several *ways*, of which a request may have only one. If the base gives
the signal level as `rx_power_dbm` and the change as `snr_db`, the first must go. So must its
*parts*, the fields that only served it, such as `noise_figure_db`.
"""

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
    # A sweep or a line holds the inputs of its radio link in the member `scenario`. Changes to the
    # model's own numbers stay outside, and the others go there.
    if "scenario" in model.model_fields:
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
    # These parts stay, since they have other uses. The bandwidth gives the rates in Mbit/s. Where
    # the model takes a rate target, the noise figure gives the required received power.
    kept = {"bandwidth_mhz", *["noise_figure_db"] * ("target_rate" in model.model_fields)}
    replaced |= old_parts - new_parts - kept
    return {name: value for name, value in base.items() if name not in replaced} | changes


def _parts_of(way: str) -> set[str]:
    """The fields that serve this way of giving the signal level or a range of speeds."""
    if way == "max_speed_kmh":
        return {"min_speed_kmh"}
    if way not in WAYS_TO_GIVE[LINK.quantity]:
        return set()
    needs = {needed.field for needed in ALL_FIELDS[way].needs}
    return needs | set(BudgetFields.model_fields) if way in BudgetFields.model_fields else needs
