"""The comparisons, as the sections of a Markdown page."""

import itertools
import warnings

import numpy as np

import paharq_core as core
from benchmarks import baseline
from paharq_core.schemes.registry import SCHEMES
from tests.oracles import precise, published, spread
from tests.validation import array_page, code_page, comparisons, real_page

_LINKS = [(20, 0.1, 2), (10, 0.9, 1), (35, 1e-6, 0)]
_SPEEDS_KMH = [110, 120.8, 120.812, 120.8119, 120.81189]
_WAVELENGTH_M = 299_792_458 / 2.68e9


def _case(values):
    return ", ".join(f"{value:.4g}" for value in values)


class Page:
    def __init__(self, starmap):
        self._starmap, self.lines, self.failures = starmap, [], []

    def say(self, text):
        self.lines += [text, ""]

    def table(self, header, rows):
        lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
        self.say("\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]]))

    def compare(self, function, cases):
        found = list(itertools.chain.from_iterable(self._starmap(function, list(cases))))
        self.failures += [one for one in found if one.share_of_allowed > 1]
        return found

    def worst(self, function, cases, case_header):
        """For each subject, the case that comes nearest to its allowed error."""
        by_subject = {}
        for one in self.compare(function, cases):
            by_subject.setdefault(one.subject, []).append(one)
        rows = []
        for subject, found in by_subject.items():
            one = max(found, key=lambda one: one.share_of_allowed)
            values = (f"{one.expected:.13g}", f"{one.computed:.13g}")
            errors = (f"{one.error:.1e}", f"{one.allowed:.1e}")
            rows.append((subject, str(len(found)), _case(one.case), *values, *errors))
        header = ("Quantity", "Cases", f"Worst: {case_header}", "Expected", "Computed")
        self.table((*header, "Error", "Allowed"), rows)


def marcums_table(page):
    page.say(f"## Marcum's table\n\n{published.__doc__}\nIt has six decimals.")
    found = page.compare(comparisons.published_q, published.MARCUM_Q)
    rows = [(c.subject, f"{c.expected:.6f}", f"{c.computed:.9f}", f"{c.error:.1e}") for c in found]
    page.table(("", "Published", "Computed", "Error"), rows)


def special_functions(page, count):
    page.say("## Marcum's Q and σ, against mpmath")
    page.say("Q₁ is integrated over the Rice density at 30 digits, for a from 0.001 to 10⁹.")
    rng = np.random.default_rng(1)
    a = 10 ** np.concatenate([rng.uniform(-3, 1.5, count), rng.uniform(1.5, 9, count)])
    b = np.abs(a + rng.normal(0, 6, a.size))
    page.worst(comparisons.marcum_q, zip(a, b, strict=True), "a, b")
    page.say("σ comes from the matrix square root of equation (5), at 80 digits.")
    mismatches = [0, 1e6, *10 ** rng.uniform(-12, 3, count)]
    models = (("jakes", "gaussian", "rectangular"), ("paper", "conditional"))
    page.worst(comparisons.sigma, itertools.product(mismatches, *models), "wavelengths")


def scheme_figures(page, count, corners):
    page.say("## Every scheme's performance, against mpmath")
    page.say(
        f"{len(corners)} corners of the accepted range and {count} seeded scenarios spread over "
        "it, at 30 digits.\nThe nested search of `pa_harq_adaptive` is too slow for that. It is "
        "checked against a golden-section\nsearch at thousands of gains, in double precision, "
        "which cannot take σ = 0. `fixed_harq` is\nchecked against its defining integral, in "
        "double precision too."
    )
    scenarios = [*corners, *zip(*spread.scenarios(count, seed=4), strict=True)]
    cases = itertools.product(comparisons.NAMES, scenarios)
    cases = [(name, s) for name, s in cases if s[1] or name != comparisons.ADAPTIVE]
    page.worst(comparisons.figures, cases, "dB, σ, R_min, R")


def best_rates(page, count):
    page.say("## The best initial rate")
    page.say(
        "Expected is the top of the same oracles' curve. Optima at an end of the search, or where "
        "round 1\nsucceeds less than once in 1,000 and the curve is flat, are left out."
    )
    links = list(zip(*spread.scenarios(count, seed=5)[:3], strict=True))
    page.worst(comparisons.best_rate, itertools.product(comparisons.NAMES, links), "dB, σ, R_min")


def simulations(page, trials):
    page.say("## Simulation")
    page.say(
        f"{trials:,} packets at the best initial rate, each row with a seed of its own. z is the "
        "difference\nfrom the formula in standard errors, and may be up to 4."
    )
    runs = enumerate(itertools.product(SCHEMES, _LINKS))
    found = page.compare(comparisons.simulated, [(*run, trials, seed) for seed, run in runs])

    def cells(one):
        z = 4 * (one.computed - one.expected) / one.allowed
        return f"{one.expected:#.6g}", f"{one.computed:#.6g}", f"{z:+.2f}"

    pairs = zip(found[::2], found[1::2], strict=True)
    rows = [(rate.subject, _case(rate.case), *cells(rate), *cells(lost)) for rate, lost in pairs]
    header = ("Scheme", "dB, σ, R_min", "Average rate", "Simulated", "z")
    page.table((*header, "Outage", "Simulated", "z"), rows)


def matched_speed(page, speeds_kmh):
    roof = core.Geometry(carrier_hz=2.68e9, feedback_delay_s=5e-3, separation_m=1.5 * _WAVELENGTH_M)
    page.say("## Where a plain script goes wrong")
    page.say(
        "`benchmarks/baseline.py` integrates SciPy's `ncx2.sf`, which fails as σ nears 0. With the "
        f"default\ngeometry that is at {roof.matched_speed_mps * 3.6:.6f} km/h, the matched speed "
        "that a design aims for. This is the\n"
        "average rate of `pa_harq` at 20 dB, R_min = 2 and R = 4."
    )
    rows = []
    for speed in speeds_kmh:
        sigma = float(roof.sigma(speed / 3.6))
        scenario = (20, sigma, 2, 4)
        exact = precise.Scenario(*scenario).figures("pa_harq")["average_rate"]
        with warnings.catch_warnings(action="ignore"):
            script = baseline.average_rate(100, sigma, 2, 4)
        ours = comparisons.evaluate("pa_harq", scenario).average_rate
        cells = [f"{value:.9f} ({abs(value / exact - 1):.0e})" for value in (ours, script)]
        rows.append((str(speed), f"{sigma:.2g}", f"{exact:.9f}", *cells))
    page.table(("km/h", "σ", "mpmath", "PA-HARQ (relative error)", "Script (relative error)"), rows)


def write_all(page):
    marcums_table(page)
    special_functions(page, 100)
    scheme_figures(page, 120, spread.corners())
    best_rates(page, 20)
    simulations(page, 10**8)
    matched_speed(page, _SPEEDS_KMH)
    real_page.best_rule(page, 60)
    real_page.exact_values(page, 60)
    real_page.simulations(page, 84, 200_000, widest=40)
    array_page.references(page)
    array_page.simulations(page, 48, 50_000)
    real_page.ldpc_codes(page)
    code_page.waterfall(page)
    code_page.plans(page)
    code_page.conformance(page)
