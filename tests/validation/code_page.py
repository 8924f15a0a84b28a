"""The sections of the validation page on the waterfall, on plans, and on 3GPP's limits."""

import math

import numpy as np
from scipy import optimize

import paharq_core as core
from paharq_core.radio.modems import modem
from paharq_core.radio.retransmission.waterfall import Waterfall
from service.evaluation.operations.plan import answer_plan
from service.models.requests import PlanRequest
from tests.oracles.real_link import reference
from tests.validation.comparisons import Comparison
from tests.validation.real_comparisons import link_of

_LOSSES = (0.5, 0.1, 0.01, 0.001)
_MOST_OF_LIMIT, _THROUGHPUT_WITHIN = 1.5, 0.02
_MEASURED = ("link", "planned_mcs", "packets", "lost", "measured_throughput")


def _waterfall_db(row):
    order, bits = np.array([int(row["modulation_order"])]), np.array([float(row["payload_bits"])])
    rate = order * float(row["code_rate_x1024"]) / 1024 * math.log(2)
    needed = Waterfall.of(rate, order, bits, unevenness=0).exceeded_with(np.array([_LOSSES]))
    return 10 / math.log(10) * modem.log_snr_for(order, needed)[0]


def waterfall(page):
    page.say("## The waterfall, against real LDPC codes")
    page.say(
        "Each cell has the SNR in dB at which a 5G LDPC code loses that share of its packets with "
        "no fading,\nand in brackets its distance from the model's. A positive one means that the "
        "real code needs more.\nThe form of the waterfall was fitted to these curves."
    )
    table, distances = [], []
    for row in reference("ldpc_waterfall"):
        measured = np.array([float(row[f"snr_db_at_{loss}"]) for loss in _LOSSES])
        distances.append(measured - _waterfall_db(row))
        cells = (f"{db:.2f} ({by:+.2f})" for db, by in zip(measured, distances[-1], strict=True))
        code_rate = f"{float(row['code_rate_x1024']) / 1024:.2f}"
        table.append((row["modulation_order"], code_rate, row["payload_bits"], *cells))
    page.table(("Bits in a symbol", "Code rate", "Bits", *map(str, _LOSSES)), table)
    page.say(f"The distances are from {np.min(distances):+.2f} to {np.max(distances):+.2f} dB.")


def plans(page, rows=slice(None)):
    page.say("## Plans, run through a real LDPC code")
    page.say(
        "Each reply of `/plan` was run through the 5G LDPC code of TS 38.212, with Gray QAM, a "
        "decoder of 20\niterations, perfect channel knowledge, and round 2 from redundancy version "
        "2. That program is not in\nthis repository. `tests/data/ldpc_plans.csv` has its counts "
        "and the requests, which this page asks\nanew. The links at random had no part in fitting "
        "[the allowances for round 2](real-link.md#the-waterfall).\n"
        f"Allowed are {_MOST_OF_LIMIT} times the limit on the loss, and a "
        f"throughput {100 * _THROUGHPUT_WITHIN:g} % below the promised one."
    )
    table, of_limit, gains = [], [], []
    for row in reference("ldpc_plans")[rows]:
        name, mcs, packets, lost, throughput = (row.pop(column) for column in _MEASURED)
        reply = answer_plan(PlanRequest(**row))
        of_limit.append(int(lost) / int(packets) / float(row["max_outage"]))
        gains.append(float(throughput) / reply.throughput - 1)
        # A model that chooses another MCS needs a new run.
        checks = [("MCS", int(mcs), reply.mcs, 0.5), ("Loss", 0, of_limit[-1], _MOST_OF_LIMIT)]
        checks += [("Throughput", 0, min(gains[-1], 0), _THROUGHPUT_WITHIN)]
        found = (Comparison(what, (name,), *values) for what, *values in checks)
        page.failures += [one for one in found if not one.share_of_allowed <= 1]
        link = f"`{row['fading']}` × {row['rx_antennas']}, {row['snr_db']} dB, σ {reply.sigma:.2f}"
        asked = (row["payload_bits"], row.get("feedback_bits", "exact"), mcs)
        promised = f"{reply.outage_probability * int(packets):.0f}"
        figures = (f"{lost} of {packets}", promised, f"{of_limit[-1]:.2f}", f"{gains[-1]:+.1%}")
        table.append((name, link, *asked, *figures))
    header = ("Link", "Channel × antennas", "Bits", "Feedback", "MCS", "Lost", "Promised")
    page.table((*header, "Of the limit", "Throughput"), table)
    higher = sum(gain > _THROUGHPUT_WITHIN for gain in gains)
    page.say(
        f"The {len(table)} plans lost up to {max(of_limit):.2f} times their limit. Their "
        f"throughput differed from the promised one by\n{min(gains):+.1%} to {max(gains):+.1%}, "
        f"and was over {_THROUGHPUT_WITHIN:.0%} higher in {higher} "
        "runs. Half of the packets decode some tenths of a dB sooner\nthan the waterfall says, "
        "which shows most with short packets on a steady channel."
    )


def _conforming_db(row):
    """The SNR at which ordinary HARQ delivers 70 % of its initial rate."""
    link = link_of(row)
    rate = link.mcs_rates[int(row["mcs"])]
    given = {"scheme": "fixed_harq", "sigma": float(row["sigma"]), "link": link}

    def excess(snr_db):
        found = core.evaluate(**given, initial_rate=rate, snr=10 ** (snr_db / 10))
        return found.throughput / rate - 0.7

    limit = float(row["limit_snr_db"])
    return optimize.brentq(excess, limit - 8, limit, xtol=1e-3)


def conformance(page, rows=slice(None)):
    page.say("## The model, against what 3GPP asks of a receiver")
    page.say(
        "TS 38.104 V19.4.0, section 8.2.1.2, gives the SNR at which a base station must reach 70 % "
        "of the\ninitial rate. The model's is that of `fixed_harq`, with no implementation loss. "
        "The tests have shortened\nprofiles and up to four rounds, and σ stands for their Doppler "
        "shift over an assumed 8 ms."
    )
    table, distances = [], []
    for row in reference("conformance")[rows]:
        ours, limit = _conforming_db(row), float(row["limit_snr_db"])
        distances.append(limit - ours)
        test = (row["table"], row["channel"], row["bandwidth_mhz"], row["rx_antennas"])
        figures = (f"{limit:.1f}", f"{ours:.1f}", f"{distances[-1]:+.1f}")
        table.append((*test, f"`{row['modem']}` {row['mcs']}", *figures))
    header = ("Table", "Channel", "MHz", "Antennas", "MCS", "Limit (dB)", "Model (dB)")
    page.table((*header, "Distance (dB)"), table)
    page.say(
        f"The limits lie {min(distances):.1f} to {max(distances):.1f} dB above the model, and "
        f"{np.mean(distances):.1f} dB on average. They include channel\nestimation and a margin "
        "for hardware. So an `implementation_loss_db` of 3 describes a receiver that\njust "
        "conforms."
    )
