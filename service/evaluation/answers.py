"""Turns the solved numbers of a table into the results of the API, in the caller's units.

A *row* is one scenario, and a single request is a table of one row. The evaluator calls
`results_of` and returns `Answers`, from which the replies, plots and reports are made. The core
(`paharq_core`) gives rates in nats per channel use. Here they become the row's `rate_unit`, and
also Mbit/s if it has a bandwidth.

A packet has up to two HARQ *rounds*, and the *initial rate* is that of round 1.
"""

from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paharq_core import Performance
from paharq_core.questions import Floats, Mask, find_longest_round, panel, units
from service.evaluation.conversion.channel import doppler_hz
from service.evaluation.conversion.core_values import CoreValues
from service.evaluation.conversion.groups import Group
from service.evaluation.conversion.links import mcs_results
from service.evaluation.rows.inputs import NOWHERE, Inputs, Where, anywhere, pick
from service.evaluation.rows.remarks import Remarks
from service.evaluation.solving.solution import Solution
from service.models.results import RESULT_FIELDS, RequiredSnrResult, Result

Row = dict[str, Any]

# Every row of a reply has the results in `ALWAYS_SENT`, even if they are null. A row that asks for
# the required SNR also has those in `SENT_WITH_SNR`. Any other result is sent only with a value.
ALWAYS_SENT = [name for name in RESULT_FIELDS if name in Result.model_fields]
ALWAYS_SENT = [name for name in ALWAYS_SENT if RESULT_FIELDS[name].required]
SENT_WITH_SNR = [n for n, field in RESULT_FIELDS.items() if field.required and n not in ALWAYS_SENT]


@dataclass
class Answers:
    """All that is known of a solved table: its inputs, results, errors and warnings."""

    values: CoreValues
    solution: Solution
    asks_snr: Where
    """The rows that ask for the required SNR."""
    well_formed: Mask
    """The rows whose fields can be read and go together."""
    remarks: Remarks
    results: dict[str, NDArray[Any]]
    """A column for each result, named as in `RowResult`. NaN or None means no value."""

    @property
    def inputs(self) -> Inputs:
        return self.values.inputs

    def numbers(self, name: str) -> Floats:
        """The result `name` of every row, with NaN where it has none or is not `answered`."""
        column = self.results.get(name, self.inputs.nothing).astype(np.float64)
        return np.where(self.answered, column, np.nan)

    @property
    def answered(self) -> Mask:
        """The rows with no error, apart from those whose signal level was never measured."""
        return self.remarks.sound & ~self.remarks.unmeasured

    def rows(self, span: range) -> list[Row]:
        """The results and warnings of these rows, with one dict for each.

        A missing value is None or NaN. A row with an error gets a dict too, which must not be used.
        """
        block = slice(span.start, span.stop)
        # Copying a template and filling it column by column is the quickest way to many dicts.
        rows = list(map(dict.copy, repeat(dict.fromkeys(ALWAYS_SENT), len(span))))
        asks_snr = np.broadcast_to(self.asks_snr, self.inputs.size)[block]
        for name, column in self.results.items():
            cells = column[block]
            some = rows
            if name not in ALWAYS_SENT:
                applies = asks_snr if name in SENT_WITH_SNR else has_value(cells)
                cells = cells[applies]
                some = [rows[i] for i in applies.nonzero()[0].tolist()]
            elif column is self.inputs.nothing:
                continue
            for row, cell in zip(some, cells.tolist(), strict=True):
                row[name] = cell
        for row, warnings in zip(rows, self.remarks.warnings(span), strict=True):
            row["warnings"] = warnings
        return rows

    def only_result(self) -> Result:
        """The answer to a request for one scenario. Raises its error, if it has one."""
        self.remarks.raise_error_of(0)
        found: Row = {"warnings": self.remarks.warnings(range(1))[0]}
        for name, column in self.results.items():
            # NaN is the only value that differs from itself.
            if (value := column.item()) == value and value is not None:
                found[name] = value
            elif RESULT_FIELDS[name].required:
                found[name] = None
        return (RequiredSnrResult if self.asks_snr else Result).model_validate(found)


def has_value(cells: NDArray[Any]) -> Mask:
    """Which cells are not blank. A blank is None among objects, and NaN among numbers."""
    rows: Mask = np.not_equal(cells, np.array(None)) if cells.dtype == object else ~np.isnan(cells)
    return rows


def results_of(
    values: CoreValues, groups: list[Group], solution: Solution, asks_snr: Where
) -> dict[str, NDArray[Any]]:
    """The columns of `Answers.results`. Most optional ones are left out if no row needs them.

    For a row that asks for the required SNR, `margin_db` is the link's own SNR less the required
    one. The results that start with `link_` are those at the link's own SNR.
    """
    inputs = values.inputs
    results: dict[str, NDArray[Any]] = dict(
        scheme=inputs.scheme.labels(),
        method=inputs.method.labels(),
        rate_unit=inputs.rate_unit.labels(),
        snr_db=solution.snr_db,
        sigma=solution.sigma,
        min_rate=values.min_rate_at(solution.performance.initial_rate),
        initial_rate=values.initial_rate_of(solution.performance.initial_rate),
        **performance_results(values, solution.performance),
        exact_average_rate=solution.exact_average_rate / values.nats_per_unit,
    )
    budget = values.budget
    rate = solution.performance.initial_rate
    if anywhere(values.has_mcs):
        results.update(mcs_results(inputs, rate))
    if anywhere(inputs.max_speed_kmh.given):
        results.update(worst_speed_kmh=solution.worst_speed_kmh)
    if anywhere(inputs.max_latency_ms.given):
        results.update(worst_latency_ms=_worst_latency_ms(values, groups, solution))
    if anywhere(inputs.tx_antennas.given):
        # The vehicle moves by one wavelength in 1/f_D seconds, where f_D is the Doppler shift, and
        # the predictor antenna must sound the channel every `SOUNDING_STEP` wavelengths.
        period_ms = 1e3 * panel.SOUNDING_STEP / doppler_hz(inputs)
        sounds = inputs.beam.is_(panel.PREDICTED) & np.isfinite(period_ms)
        results.update(
            beam_gain_db=units.to_db(solution.beam_gain),
            max_sounding_period_ms=np.where(sounds, period_ms, np.nan),
        )
    if anywhere(from_mast := inputs.tx_power_dbm.given):
        received = pick(from_mast, budget.rx_power_dbm, inputs.nothing)
        results.update(path_loss_db=budget.path_loss_db, rx_power_dbm=received)
        if anywhere(inputs.coverage_probability.given):
            results.update(shadowing_margin_db=budget.shadowing_margin_db)
    if anywhere(asks_snr):
        required = pick(asks_snr, solution.snr_db, inputs.nothing)
        results.update(
            required_snr_db=required,
            margin_db=budget.snr_db - required,
            required_rx_power_dbm=required + budget.noise_dbm,
            link_snr_db=pick(asks_snr, budget.snr_db, inputs.nothing),
            link_average_rate=solution.link_average_rate / values.nats_per_unit,
            link_throughput=solution.link_throughput / values.nats_per_unit,
            link_average_rate_mbps=values.in_mbps(solution.link_average_rate),
            link_throughput_mbps=values.in_mbps(solution.link_throughput),
        )
        if anywhere(from_mast):
            loss_db = budget.max_path_loss_db(required)
            results.update(max_path_loss_db=loss_db, max_distance_m=budget.reach_m(loss_db))
    return results


def _worst_latency_ms(values: CoreValues, groups: list[Group], solution: Solution) -> Floats:
    """The longest that a packet can take, in ms, or NaN for a row with no `max_latency_ms`.

    It is T·(1 + ℓ) + the feedback delay, where T is the air time of round 1, and the longest round
    2 is ℓ times as long. If there is never a round 2, it is T alone.
    """
    rate = solution.performance.initial_rate
    longest = solution.longest_round.copy()
    for group in groups:
        # The solver has stored it for the variable-length schemes. For the others it is cheap.
        if not group.scenarios.scheme.variable_length:
            at_its_rate = replace(group.scenarios, initial_rate=rate[group.rows])
            longest[group.rows] = find_longest_round(at_its_rate)
    latency = values.airtime_ms(rate) * (1 + longest) + values.waiting_ms() * (longest > 0)
    deadline = values.inputs.max_latency_ms.values
    # A packet that uses the whole deadline must not seem to miss it by a rounding error.
    takes_all = np.isclose(latency, deadline, rtol=1e-9, atol=0)
    return np.where(takes_all | np.isnan(deadline), deadline, latency)


def performance_results(values: CoreValues, performance: Performance) -> dict[str, Floats]:
    """The results that a calculation and a simulation share, in the caller's units.

    Round 1 takes payload_bits · ln 2 / R channel uses at the initial rate R in nats. A packet takes
    `relative_length` times as many on average.
    """
    payload = values.inputs.payload_bits
    channel_uses = values.inputs.nothing
    if payload.given is not NOWHERE:
        first_round = payload.values * units.NATS_PER_BIT / performance.initial_rate
        channel_uses = first_round * performance.relative_length
    return dict(
        average_rate=performance.average_rate / values.nats_per_unit,
        throughput=performance.throughput / values.nats_per_unit,
        outage_probability=performance.outage_probability,
        first_round_success_probability=performance.first_round_success_probability,
        retransmission_probability=performance.retransmission_probability,
        average_rate_mbps=values.in_mbps(performance.average_rate),
        throughput_mbps=values.in_mbps(performance.throughput),
        mean_channel_uses=channel_uses,
    )
