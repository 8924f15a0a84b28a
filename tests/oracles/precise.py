"""The model in mpmath, to 30 digits."""

from itertools import pairwise

import mpmath as mp

DIGITS = 30


def _scaled_i(order, z):
    return mp.besseli(order, z) * mp.exp(-z)


def _integral(function, points):
    """mpmath's tolerance is absolute, so scale the integrand to about one first."""
    with mp.workdps(DIGITS):
        tolerance = +mp.eps
    points = sorted(set(points))
    if len(points) < 2:
        return mp.mpf(0)
    scale = max(abs(function((a + b) / 2)) * (b - a) for a, b in pairwise(points))
    if not scale:
        return scale
    digits = mp.mp.dps

    def scaled(x):
        with mp.workdps(digits):
            return function(x) / scale

    with mp.workdps(DIGITS):
        value, error = mp.quad(scaled, points, error=True, method="gauss-legendre")
    assert error < 1e10 * tolerance
    return value * scale


def marcum_tails(a, b):
    """(Q₁, 1 − Q₁), with the smaller one integrated over the Rice density."""
    with mp.workdps(DIGITS + 2 * int(mp.log10(1 + a + b))):
        a, b = mp.mpf(a), mp.mpf(b)
        steps = [k / max(1, abs(b - a) / 4) for k in (0, 1, 3, 7, 14, 28)]
        side = 1 if b > a + 1 else -1

        def density(offset):
            r = b + side * offset
            return r * mp.exp(-((r - a) ** 2) / 2) * _scaled_i(0, a * r)

        tail = _integral(density, steps if side > 0 else [min(step, b) for step in steps])
        return (tail, 1 - tail) if side > 0 else (1 - tail, tail)


def sigma(mismatch, scattering, sigma_model):
    """(c, σ), with the paper's σ from equation (5) and the matrix square root itself."""
    with mp.workdps(80):
        u = mp.mpf(mismatch)
        c = {
            "jakes": mp.besselj(0, 2 * mp.pi * u),
            "gaussian": mp.exp(-((mp.pi * u) ** 2)),
            "rectangular": mp.sinc(2 * mp.pi * u),
        }[scattering]
        if sigma_model == "conditional":
            return float(c), float(mp.sqrt(1 - c * c))
        phi1, phi2 = (mp.sqrt(1 + c) + mp.sqrt(1 - c)) / 2, (mp.sqrt(1 + c) - mp.sqrt(1 - c)) / 2
        difference = phi2**2 - phi1**2
        return float(c), float(abs(difference) / mp.sqrt(phi2**2 + difference**2))


class Scenario:
    def __init__(self, snr_db, sigma, min_rate, initial_rate):
        self.digits = DIGITS + 10 - 2 * int(mp.log10(sigma or 1))
        with mp.workdps(self.digits):
            self.p, self.sigma = mp.mpf(10) ** (mp.mpf(snr_db) / 10), mp.mpf(sigma)
            self.rho = mp.sqrt(1 - self.sigma**2)
            self.rate, self.min_rate = mp.mpf(initial_rate), mp.mpf(min_rate)
            self.t, self.t_min = mp.expm1(self.rate) / self.p, mp.expm1(self.min_rate) / self.p

    def figures(self, scheme):
        """average_rate, throughput and outage_probability. `theorem1` gives the first alone."""
        with mp.workdps(self.digits):
            return {name: float(value) for name, value in getattr(self, f"_{scheme}")().items()}

    def _capacity(self, x):
        return mp.log1p(self.p * x)

    def _over_gains(self, function):
        """∫ over [t_min, t], in log x."""
        top = min(self.t, self.t_min + 90)
        bottom = max(self.t_min, min(top, self.sigma**2 or 1, 1 / self.p) * mp.mpf(10) ** -34)
        if top <= bottom or bottom > 1000:
            return mp.mpf(0)
        span = mp.log(top / bottom)
        points = mp.linspace(0, span, int(span / 6) + 2)
        points += [mp.log(1 + step / bottom) for step in (2, 8, 30) if bottom + step < top]
        return _integral(lambda s: bottom * mp.exp(s) * function(bottom * mp.exp(s)), points)

    def _worse(self, x):
        """1 − P(x)."""
        if not self.sigma:
            return mp.mpf(1) / 2
        b = mp.sqrt(2 * x) / self.sigma
        return marcum_tails(self.rho * b, b)[1]

    def _worse_slope(self, x):
        z = 2 * self.rho * x / self.sigma**2
        bessels = _scaled_i(0, z) - self.rho * _scaled_i(1, z)
        return mp.exp(-x * (1 - self.rho) ** 2 / self.sigma**2) * bessels / self.sigma**2

    def _lost(self, upper_tail):
        """∫ f(x)(1 − P(x)) dx over [t_min, t], by parts, given `upper_tail`(x) = ∫ f from x on."""
        end = upper_tail(self.t)
        lost = (upper_tail(self.t_min) - end) * self._worse(self.t_min)
        if self.sigma:
            lost += self._over_gains(lambda x: (upper_tail(x) - end) * self._worse_slope(x))
        return lost

    def _gain_rule_outage(self):
        return -mp.expm1(-self.t_min) + self._lost(lambda x: mp.exp(-x))

    def _capacity_tail(self, x):
        return mp.exp(-x) * self._capacity(x) + mp.exp(1 / self.p) * mp.e1(x + 1 / self.p)

    def _pa_harq(self):
        first, outage = mp.exp(-self.t), self._gain_rule_outage()
        sent = self._capacity_tail(self.t_min) - self._capacity_tail(self.t)
        average = self.rate * first + sent - self._lost(self._capacity_tail)
        figures = {"average_rate": average, "outage_probability": outage}
        if self.min_rate:
            length = (first - mp.expm1(-self.t_min)) / self.rate
            length += self._over_gains(lambda x: mp.exp(-x) / self._capacity(x))
            figures["throughput"] = (1 - outage) / length
        return figures

    def _theorem1(self):
        theta, theta_min = self.t * self.p, self.t_min * self.p
        k = 2 * self.p / (theta + theta_min + 2)
        b = -(theta + theta_min) / (2 * self.p) * k + mp.log(1 + (theta + theta_min) / 2)

        def printed(x):
            f1 = -self._capacity_tail(x) / 2
            f2 = mp.sqrt(mp.pi) / 2 * mp.erf(mp.sqrt(x)) - mp.sqrt(x) * mp.exp(-x)
            line = k * f2 + b * mp.sqrt(mp.pi) * mp.erf(mp.sqrt(x))
            return f1 + self.sigma / (4 * mp.sqrt(mp.pi)) * line

        return {"average_rate": self.rate * mp.exp(-self.t) + printed(self.t) - printed(self.t_min)}

    def _with_repeats(self, outage, repeated):
        first = mp.exp(-self.t)
        return {
            "average_rate": self.rate * (first + (1 - outage - first) / 2),
            "throughput": self.rate * (1 - outage) / (1 + repeated),
            "outage_probability": outage,
        }

    def _open_loop(self):
        return self._with_repeats(-mp.expm1(-self.t), 0)

    def _basic_arq(self):
        return self._with_repeats(self._gain_rule_outage(), mp.exp(-self.t_min) - mp.exp(-self.t))

    def _basic_arq_strict(self):
        nack = -mp.expm1(-self.t)
        if self.rate < 2 * self.min_rate:
            return self._open_loop()
        if not self.sigma or self.t > 200:
            return self._with_repeats(nack, nack)
        a = mp.sqrt(2 * self.t) / self.sigma
        rescued = marcum_tails(self.rho * a, a)[1] - marcum_tails(a, self.rho * a)[1]
        return self._with_repeats(nack - mp.exp(-self.t) * rescued, nack)

    def _diversity(self):
        t, rho = self.t, self.rho
        if rho == 0:
            success = (1 + t) * mp.exp(-t)
        else:
            weak = (1 - rho) * mp.exp(-t / (1 - rho)) if rho < 1 else 0
            success = ((1 + rho) * mp.exp(-t / (1 + rho)) - weak) / (2 * rho)
        average = self.rate * success / 2
        return {"average_rate": average, "throughput": average, "outage_probability": 1 - success}
