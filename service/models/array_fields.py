"""Declares the request fields for an *array*, which is a beamforming panel on the mast.

The mast is the base station. An array needs one of the cdl options of the field `fading`, since
those have the angles of the paths. `marks.py` explains the marks that follow Pydantic's `Field` in
a declaration, and `requests.py` puts the fields into requests.
"""

from typing import Annotated

from pydantic import Field

from paharq_core.questions import panel
from service.models.choices import Beam
from service.models.conditions import (
    HAS_ARRAY,
)
from service.models.declarations import Fields
from service.models.marks import (
    IfAbsent,
    Label,
    OfLink,
    OneOf,
    RuledOut,
    Unit,
)


class ArrayFields(Fields):
    group = "Array on the mast"

    tx_antennas: Annotated[
        int | None,
        Field(ge=min(panel.PANELS), le=max(panel.PANELS)),
        Field(
            description="Elements of the mast's array: 2, 4, 8, 16, 32, 64 or 128. It goes with a "
            "cdl fading. The SNR and tx_gain_dbi are then those of one element."
        ),
        OneOf(tuple(panel.PANELS)),
        Unit(hint="For one antenna on the mast, leave it out and use a tdl fading."),
        Label("antennas on the mast"),
        RuledOut(~HAS_ARRAY),
        OfLink("tx_antennas", int, is_of_channel=True),
    ] = None
    beam: Annotated[
        Beam | None,
        Field(description="How the mast aims its array; measured if absent."),
        IfAbsent(panel.MEASURED),
        RuledOut(~HAS_ARRAY),
        OfLink("beam", is_of_channel=True),
    ] = None
