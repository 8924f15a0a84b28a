"""The sections of the validation page on the best rule and on real links."""

import itertools

import numpy as np

from tests.oracles import real_link, spread
from tests.validation import real_comparisons as compare


def best_rule(page, count):
    page.say("## The best rule, against brute force")
    page.say(
        f"For {count} seeded scenarios from −20 to 70 dB, the oracle tries some 190 plans at each "
        "of some 700\ngains, and searches the price and the initial rate. Its own error is about "
        "0.1 %."
    )
    cases = map(tuple, np.transpose(spread.goals(count, seed=9)).tolist())
    page.worst(
        compare.best_rule,
        itertools.product(("average_rate", "throughput"), cases),
        "dB, σ, R_min, limit",
    )


def exact_values(page, count):
    page.say("## Real links, against exact values")
    page.say(
        "A profile with no delay spread is the paper's link, but goes through the tables of a real "
        "one. These\nare required SNRs in dB, for outage limits from 0.1 down to 1e-6."
    )
    page.worst(compare.with_closed_forms, [(s, count) for s in compare.SCHEMES], "σ, R, limit")
    page.say("With a direct ray and flat fading, one round's outage is a non-central chi-square.")
    rows = [(row,) for row in real_link.reference("radio_tail")]
    page.worst(compare.rician_tail, rows, "K in dB, antennas, limit")


def simulations(page, count, trials, widest):
    page.say("## Real links, against the simulator")
    page.say(
        f"{count} seeded scenarios range over the profiles, modems and antennas, with a bandwidth "
        f"times delay\nspread of up to {widest:g}. Expected is the simulation of {trials:,} "
        "packets. Allowed are four standard\nerrors, and 0.15 dB or 1 %, whichever is wider."
    )
    cases = [(case, trials) for case in spread.real_links(count, seed=2, widest=widest)]
    page.worst(compare.with_simulator, cases, "dB, σ, R")


def ldpc_codes(page, rows=slice(None)):
    page.say("## The 5G modem, against real LDPC codes")
    page.say(
        "The measurements were made with Sionna 2.2's 5G LDPC encoder, mapper, demapper and "
        "channels, a decoder\nof 20 iterations and perfect channel knowledge. A positive distance "
        "means that the real code needs\nmore SNR than the model says. The model's 1.1 dB was "
        "fitted to the first table, but not to the second.\nHere it has no `payload_bits`, and "
        "so a sharp threshold."
    )
    page.say("With no fading, this is the SNR at which a tenth of the blocks are lost.")
    table = []
    for row in real_link.reference("ldpc_awgn")[rows]:
        (code_rate, ours), measured = (
            compare.ldpc_without_fading(row),
            float(row["snr_db_at_10_percent_loss"]),
        )
        numbers = (f"{code_rate:.2f}", f"{measured:.2f}", f"{ours:.2f}", f"{measured - ours:+.2f}")
        table.append((f"`{row['modem']}`", row["mcs"], row["payload_bits"], *numbers))
    page.table(
        ("Modem", "MCS", "Bits", "Code rate", "Measured (dB)", "Model (dB)", "Distance (dB)"), table
    )

    page.say("With fading, the distance is from the SNR at which the model loses as many packets.")
    table = []
    for row in real_link.reference("ldpc_fading")[rows]:
        outage, snr_db = compare.ldpc_with_fading(row)
        channel = f"`{row['fading']}`, {row['delay_spread_ns']} ns"
        what = (f"`{row['scheme']}`", channel, f"`{row['modem']}` {row['mcs']}", row["snr_db"])
        lost = (f"{row['lost']} of {row['packets']}", f"{outage * int(row['packets']):.1f}")
        table.append((*what, *lost, f"{float(row['snr_db']) - snr_db:+.2f}"))
    page.table(("Scheme", "Channel", "MCS", "SNR (dB)", "Lost", "Model", "Distance (dB)"), table)
    page.say(
        "The model is weakest in two places.\n\n"
        "- **High code rates.** Near a code rate of 0.9 on a fading channel, the real code needs "
        "more SNR, as\n  the second table shows. So do code rates below 0.2, as the first one "
        "does.\n"
        "- **A deep fade in round 1.** Of 74 measured cases with two rounds and no fading, 69 were "
        "within\n  0.5 dB. The worst, at 2 dB, and two that never decoded followed a first round "
        "that brought\n  only 30 % of the payload. The model promises too much for such a packet."
    )
    page.say(
        "The data behind the last point are not in this repository, so this page does not "
        "recompute them."
    )
