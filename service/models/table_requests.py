"""The requests for many scenarios, each of which is the inputs that describe one radio link.

A *batch* lists its scenarios as rows. A *sweep* varies one field of a scenario, and has a curve for
each of its *series*. A row or a series gives only the fields in which it differs from the request's
own scenario. `service.tables` turns either request into a table to solve.
"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from service.models import limits
from service.models.declarations import Fields, Options, all_optional
from service.models.problems import problem
from service.models.requests import ROW_FIELDS, Scenario
from service.models.results import ROW_NUMBERS
from service.models.value_types import Number, enum_of, unboxed

# These enumerations of field names are built at run time, so a type checker sees strings.
if TYPE_CHECKING:
    SweepField = str
    SweepY = str
else:
    SweepField = enum_of(
        "SweepField",
        "A numeric field of a scenario, as `Scenario` describes it.",
        [name for name, field in ROW_FIELDS.items() if isinstance(field.kind, Number)],
    )
    SweepY = enum_of("SweepY", "A number of a result, as `BatchResultRow` has it.", ROW_NUMBERS)


def _as_text(value: object) -> object:
    """Lets a label or a title be sent as a number."""
    value = unboxed(value)
    return str(value) if type(value) in (int, float) else value


# MATLAB and PowerShell send a list of one as the item alone.
AS_LIST = BeforeValidator(lambda sent: sent if sent is None or type(sent) is list else [sent])
# MATLAB and PHP send an empty object as [].
AS_OBJECT = BeforeValidator(lambda sent: {} if sent in (None, []) else sent)
AS_TEXT = BeforeValidator(_as_text)


class Overrides(Scenario, Options):
    """Fields that replace those of a scenario. A null is a field that is not given."""

    model_config = ConfigDict(json_schema_extra=all_optional)


class BatchRow(Overrides):
    """What differs from the defaults. Null is not given. Other keys are carried to the reply."""

    model_config = ConfigDict(extra="allow")


class BatchRequest(Fields):
    """Many scenarios."""

    # This class describes the body. `tables/batch.py` checks the rows column by column instead,
    # which is far quicker and lets one bad row spare the others.
    example: ClassVar[dict[str, Any]] = {
        "defaults": {"snr_db": 20, "min_rate": 2},
        "rows": [{"speed_kmh": 110}],
    }

    defaults: Scenario = Field(default_factory=Scenario, description="For every row.")
    rows: list[BatchRow] = Field(description=f"Up to {limits.MAX_ROWS:,} scenarios.")
    columns: list[str] | None = Field(
        default=None,
        description="What a key of the rows means, each as FIELD:KEY, as in snr_db:nr_ssSinr.",
    )


class Scale(StrEnum):
    """`linear` has equal differences between the points, and `log` equal ratios."""

    LINEAR = "linear"
    LOG = "log"


class SweepAxis(Fields):
    """The field to sweep: give start, stop and points, or values."""

    field: Annotated[SweepField, Field(description="Any numeric field of a scenario.")]
    start: Annotated[
        float | None,
        Field(ge=-1e300, le=1e300, description="The first value, in the field's unit."),
    ] = None
    stop: Annotated[
        float | None, Field(ge=-1e300, le=1e300, description="The last value, in the field's unit.")
    ] = None
    points: Annotated[
        int | None,
        Field(ge=1, le=10**15, description="How many values, ends included; 51 if absent."),
    ] = None
    scale: Annotated[Scale, Field(description="How the points are spaced and drawn.")] = (
        Scale.LINEAR
    )
    values: Annotated[
        list[Annotated[float, BeforeValidator(Number().parse)]] | None,
        AS_LIST,
        Field(description="The values themselves, in the field's unit."),
    ] = None


class SweepSeries(Overrides):
    """One curve: its label, and what differs from the scenario."""

    label: Annotated[
        str | None,
        Field(max_length=200),
        Field(description="The name in the legend; made from the overrides if absent."),
        AS_TEXT,
    ] = None


class SweepRequest(Fields):
    """Curves over one field."""

    example: ClassVar[dict[str, Any]] = {
        "scenario": {"sigma": 0.1, "min_rate": 2},
        "x": {"field": "snr_db", "start": 10, "stop": 30, "points": 5},
        "series": [{"label": "Paper"}, {"label": "Adaptive", "scheme": "pa_harq_adaptive"}],
    }

    scenario: Annotated[Scenario, AS_OBJECT] = Field(
        default_factory=Scenario, description="For every point."
    )
    x: SweepAxis = Field(description="The field to sweep, and its values.")
    series: Annotated[
        list[SweepSeries] | None,
        AS_LIST,
        Field(description=f"Up to {limits.MAX_SERIES} curves; the scenario alone if absent."),
    ] = None
    y: Annotated[
        SweepY, Field(description="The number that a plot shows. JSON and CSV hold them all.")
    ] = "average_rate"
    title: Annotated[
        str | None,
        Field(max_length=200, description="The heading of a plot or a report."),
        AS_TEXT,
    ] = None

    @model_validator(mode="before")
    @classmethod
    def _check_size(cls, sent: Any) -> Any:
        """Refuses too many series before Pydantic spends time on checking each of them."""
        series = sent.get("series") if isinstance(sent, dict) else None
        if isinstance(series, list) and len(series) > limits.MAX_SERIES:
            raise problem("too_large", "series", f"Send at most {limits.MAX_SERIES} at a time.")
        return sent
