"""Comparisons for the best rule and for real links."""

import math

import numpy as np
from scipy import special

import paharq_core as core
from paharq_core.radio.modems import modem
from tests.oracles.best_rule import BestRule
from tests.validation.comparisons import Comparison

SCHEMES = ["open_loop", "basic_arq_strict", "fixed_harq", "pa_harq", "pa_harq_adaptive"]
SCHEMES += ["pa_harq_optimal"]
WITHIN_DB = 0.15


def link_of(fields):
    k_factor_db = fields.get("k_factor_db")
    return core.RealLink(
        fading=fields.get("fading", "flat"),
        bandwidth_hz=float(fields.get("bandwidth_mhz", 1)) * 1e6,
        delay_spread_s=float(fields.get("delay_spread_ns", 100)) * 1e-9,
        k_factor=None if k_factor_db is None else 10 ** (float(k_factor_db) / 10),
        rx_antennas=int(fields.get("rx_antennas", 1)),
        modem=fields.get("modem", "ideal"),
    )


def best_rule(objective, case):
    snr_db, sigma, min_rate, limit = case
    expected = BestRule(snr_db, sigma, min_rate, objective, limit).best()
    given = {"snr": 10 ** (snr_db / 10), "sigma": sigma, "min_rate": min_rate, "max_outage": limit}
    found = getattr(
        core.optimize(**given, scheme="pa_harq_optimal", objective=objective), objective
    )
    if np.isnan(found) and expected == -np.inf:
        return []
    return [Comparison(f"`{objective}`", case, expected, found, 2e-3 * expected)]


def with_closed_forms(scheme, count):
    """The required SNR in dB from the tables, on a profile with no spread: the paper's link."""
    rng = np.random.default_rng(3)
    sigma = np.r_[
        0, 1, np.where(rng.random(count) < 0.5, rng.random(count), 10 ** rng.uniform(-5, 0, count))
    ]
    limit, rate = 10 ** rng.uniform(-6, -1, sigma.size), rng.uniform(0.3, 4, sigma.size)
    limit[:2] = 1e-6
    given = {"sigma": sigma, "min_rate": rate * rng.uniform(0.05, 0.5, sigma.size)}
    given |= {"scheme": scheme, "max_outage": limit, "initial_rate": rate}
    links = (None, core.RealLink(fading="tdl_a", bandwidth_hz=1e6, delay_spread_s=0))
    exact, tabulated = (10 * np.log10(core.required_snr(**given, link=link)) for link in links)
    cases = zip(zip(sigma, rate, limit, strict=True), exact, tabulated, strict=True)
    return [Comparison(f"`{scheme}`", *case, WITHIN_DB) for case in cases if case[1] < 79]


def with_simulator(case, trials):
    """Allowed are four standard errors, and 0.15 dB or 1 %, whichever is wider."""
    u, snr = case["mismatch_wavelengths"], 10 ** (case["snr_db"] / 10)
    given = {name: case[name] for name in ("scheme", "objective", "max_outage") if name in case}
    given |= {
        "link": link_of(case),
        "sigma": core.sigma_from_mismatch(u, sigma_model="conditional"),
    }
    given["ray_phase"] = 1.4 * math.pi * u + math.pi * (special.j0(2 * math.pi * u) < 0)
    alone = core.optimize(snr=snr, sigma=1, link=given["link"], scheme="open_loop").initial_rate
    given["min_rate"] = 0.02 * alone if "max_outage" in case else 0.3 * alone
    given["initial_rate"] = core.optimize(snr=snr, **given).initial_rate
    if np.isnan(given["initial_rate"]):
        return []
    found = core.evaluate(snr=snr * 10 ** (np.array([-1, 0, 1]) * WITHIN_DB / 10), **given)
    run = core.simulate(snr=snr, seed=1, trials=trials, **given)
    lost = max(found.outage_probability[1], 1 / trials)
    errors = {
        "average_rate": run.average_rate_std_error,
        "outage_probability": math.sqrt(lost / trials),
    }
    compared = []
    for name, error in errors.items():
        lower, ours, higher = getattr(found, name)
        allowed = 4 * error + np.nanmax([abs(lower - ours), abs(higher - ours), 0.01 * ours])
        place = (case["snr_db"], given["sigma"], given["initial_rate"])
        compared.append(
            Comparison(f"`{case['scheme']}` {name}", place, getattr(run, name), ours, allowed)
        )
    return compared


def rician_tail(row):
    given = {name: float(row[name]) for name in ("sigma", "initial_rate", "max_outage")}
    found = 10 * math.log10(core.required_snr(**given, scheme=row["scheme"], link=link_of(row)))
    case = (float(row.get("k_factor_db", "-inf")), int(row["rx_antennas"]), given["max_outage"])
    return [Comparison("Required SNR", case, float(row["required_snr_db"]), found, WITHIN_DB)]


def ldpc_without_fading(row):
    """The code rate, and the SNR in dB at which the model's modem carries that MCS."""
    table, index = modem.mcs_table(row["modem"]), [int(row["mcs"])]
    log_snr = modem.log_snr_for(table.order[index], table.rate[index]).item()
    return table.code_rate[index].item(), 10 * log_snr / math.log(10)


def ldpc_with_fading(row):
    """The model's outage at the measured SNR, and the SNR at which it has the measured loss."""
    link = link_of(row)
    given = {"scheme": row["scheme"], "sigma": float(row["sigma"]), "link": link}
    given["initial_rate"] = link.mcs_rates[int(row["mcs"])]
    outage = core.evaluate(**given, snr=10 ** (float(row["snr_db"]) / 10)).outage_probability
    needed = core.required_snr(**given, max_outage=int(row["lost"]) / int(row["packets"]))
    return outage, 10 * math.log10(needed)
