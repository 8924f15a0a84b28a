"""The request and the reply of /compare, which says whether a predictor antenna is worth it.

A *predictor* antenna measures the channel where another antenna of the vehicle is about to be. The
route answers one scenario, which is the inputs that describe a radio link, for each of the four
kinds of `Vehicle`. The reply calls these its *options*.
"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from pydantic import Field, create_model

from service.models.choices import Beam
from service.models.marks import (
    Unit,
)
from service.models.requests import REAL_LINK_EXAMPLE, Scenario
from service.models.results import Refusal, Reply, RequiredSnrResult, ResultWarning


class CompareRequest(Scenario):
    """A scenario with a speed or a range of speeds, as for /optimize or /required-snr."""

    example: ClassVar[dict[str, Any]] = {
        "snr_db": 20,
        "speed_kmh": 110,
        "min_rate": 1,
        "objective": "throughput",
        "max_outage": 0.01,
    }
    real_link_example: ClassVar[dict[str, Any]] = REAL_LINK_EXAMPLE


class Vehicle(StrEnum):
    """`ordinary` has fixed_harq and no predictor. `feedback` has pa_harq_optimal in its place.

    `combined` adds as many antennas as a predictor would, and receives on all of them.
    `predictor` uses them to predict.
    """

    ORDINARY = "ordinary"
    FEEDBACK = "feedback"
    COMBINED = "combined"
    PREDICTOR = "predictor"


class _Vehicle(Reply):
    option: Vehicle = Field(description="Which vehicle this is.")
    antennas: int = Field(description="All its antennas, any predictor included.")
    beam: Beam | None = Field(default=None, description="The beam that it has; with an array.")
    error: Refusal | None = Field(
        default=None,
        description="Only if it has no answer, or misses max_outage at the given initial rate.",
    )


# An option has the fields of `RequiredSnrResult`, but all optional, since a vehicle may have no
# answer. A type checker cannot follow `create_model`, so it sees plain inheritance.
if TYPE_CHECKING:

    class ComparedOption(_Vehicle, RequiredSnrResult): ...

else:
    ComparedOption = create_model(
        "ComparedOption",
        __base__=_Vehicle,
        __module__=__name__,
        __doc__="One vehicle at its best settings: a result, an error, or both.",
        **{
            name: Annotated[
                (
                    field.annotation | None,
                    Field(None, description=field.description),
                    *field.metadata,
                )
            ]
            for name, field in RequiredSnrResult.model_fields.items()
        },
    )


class CompareResult(Reply):
    """Whether a predictor antenna is worth it."""

    verdict: str = Field(description="What to buy and why, in a sentence or two.")
    is_worth_it: bool = Field(
        description="Whether the predictor beats the others by more than the model's accuracy."
    )
    best: Vehicle | None = Field(
        description="The option with the best figure, and of equals the simplest. Null if none "
        "meets the goal."
    )
    figure: str = Field(description="The name of the figure by which the options are ranked.")
    options: list[ComparedOption] = Field(description="The four vehicles, the simplest first.")
    warnings: list[ResultWarning] = Field(description="Those of the request and of the options.")
    needed_separation_m: Annotated[float | None, Unit("m")] = Field(
        default=None,
        description="The least separation that keeps a predicted beam fresh at the speed, or at "
        "the top of the range, in m; with an array.",
    )
