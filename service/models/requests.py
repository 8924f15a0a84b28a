"""The request of each route, put together from `fields`."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from service import limits
from service.models import fields, results
from service.models.kinds import Choice, Kind, Number, field_definition, options


def _model(
    name: str,
    description: str,
    kinds: dict[str, Kind],
    *,
    required: tuple[str, ...] = (),
    with_defaults: bool = True,
    extra: Literal["forbid", "allow"] = "forbid",
    **nested: Any,
) -> type[BaseModel]:
    definitions = {
        field: field_definition(kind, required=field in required, with_default=with_defaults)
        for field, kind in kinds.items()
    }
    config = ConfigDict(extra=extra, use_enum_values=True, defer_build=True)
    return create_model(name, __doc__=description, __config__=config, **nested, **definitions)


def _list_of(item: Any) -> Any:
    # MATLAB and PowerShell send a list of one as the item alone.
    listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
    return Annotated[list[item], listed]


def _object(model: type[BaseModel]) -> Any:
    # MATLAB and PHP send an empty object as [].
    return Annotated[model, BeforeValidator(lambda value: {} if value in (None, []) else value)]


SigmaRequest = _model(
    "SigmaRequest",
    "One of speed_kmh, mismatch_wavelengths or correlation, and the geometry.",
    fields.MISMATCH | fields.GEOMETRY,
)
RateRequest = _model(
    "RateRequest",
    "A scenario with its initial rate.",
    fields.SCENARIO | fields.INITIAL_RATE,
    required=("initial_rate",),
)
OptimizeRequest = _model(
    "OptimizeRequest", "A scenario, and what to optimise.", fields.SCENARIO | fields.GOAL
)
RequiredSnrRequest = _model(
    "RequiredSnrRequest",
    "A scenario with a rate target, an outage target or both. The link is optional.",
    fields.ROW,
)
SimulateRequest = _model(
    "SimulateRequest",
    "A scenario to simulate. Without initial_rate, the optimum is used.",
    fields.SCENARIO | fields.INITIAL_RATE | fields.GOAL | fields.SIMULATION,
)
Scenario = _model("Scenario", "The values that every row or point starts from.", fields.ROW)

# Rows and series have no defaults: a generated client would send them, over the table's own.
BatchRow = _model(
    "BatchRow",
    "What differs from the defaults. Null is not given. Other keys are carried to the reply.",
    fields.ROW,
    with_defaults=False,
    extra="allow",
)
BatchRequest = _model(
    "BatchRequest",
    "Many scenarios.",
    {},
    defaults=(_object(Scenario), Field(default_factory=Scenario, description="For every row.")),
    rows=(list[BatchRow], Field(description=f"Up to {limits.MAX_ROWS:,} scenarios.")),  # type: ignore[valid-type]
)

_ANY_NUMBER = Number("A value of the field, in its unit.", -1e300, 1e300)
SweepAxis = _model(
    "SweepAxis",
    "The field to sweep: give start, stop and points, or values.",
    {
        "field": Choice(
            "Any numeric field of a scenario.",
            options("SweepField", [n for n, k in fields.ROW.items() if isinstance(k, Number)]),
        ),
        "start": Number("The first value, in the field's unit.", -1e300, 1e300),
        "stop": Number("The last value, in the field's unit.", -1e300, 1e300),
        "points": Number("How many values, ends included; 51 if absent.", 1, 1e15, integer=True),
        "scale": Choice(
            "How the points are spaced and drawn.", options("Scale", ["linear", "log"]), "linear"
        ),
    },
    required=("field",),
    values=(
        _list_of(Annotated[float, BeforeValidator(_ANY_NUMBER.parse)]) | None,
        Field(None, description="The values themselves, in the field's unit."),
    ),
)


def _as_label(value: object) -> object:
    return str(value) if type(value) in (int, float) else value


SweepSeries = _model(
    "SweepSeries",
    "One curve: its label, and what differs from the scenario.",
    fields.ROW,
    with_defaults=False,
    label=(
        Annotated[Annotated[str, Field(max_length=200)] | None, BeforeValidator(_as_label)],
        Field(None, description="The name in the legend; made from the overrides if absent."),
    ),
)
SweepRequest = _model(
    "SweepRequest",
    "Curves over one field.",
    {
        "y": Choice(
            "The figure that a plot shows. JSON and CSV hold every figure.",
            options("SweepY", results.ROW_NUMBERS),
            "average_rate",
        )
    },
    scenario=(_object(Scenario), Field(default_factory=Scenario, description="For every point.")),
    x=(SweepAxis, Field(description="The field to sweep, and its values.")),
    series=(
        _list_of(SweepSeries) | None,
        Field(None, description=f"Up to {limits.MAX_SERIES} curves; the scenario alone if absent."),
    ),
)
