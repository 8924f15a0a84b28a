"""The best rule for round 2 on the paper's link, by trying every plan at every predicted gain.

Between two prices the two rules are mixed, so the value is exact for these gains and plans.
"""

import numpy as np

from tests.oracles.brute_force import chance_above


class BestRule:
    def __init__(self, snr_db, sigma, min_rate, objective, max_outage):
        self.p, self.sigma, self.min_rate = 10 ** (snr_db / 10), sigma, min_rate
        self.objective, self.limit = objective, max_outage or 1.0
        t_min = np.expm1(min_rate) / self.p
        near = np.geomspace(min(sigma / np.sqrt(t_min + 1e-30), 1) / 50, 1, 80)
        edges = np.r_[
            np.geomspace(1e-4 * min(self.limit, 1e-2), 1, 330), np.linspace(1, t_min + 25, 190)
        ]
        self.edges = np.unique(np.r_[0, edges, t_min * (1 - near), t_min, t_min * (1 + near)])
        self.table = self._tabulate(self.edges)

    def _tabulate(self, edges):
        """For each cell its middle gain, and for each plan what it counts on and its chance."""
        x = (edges[1:, None] + edges[:-1, None]) / 2
        centre, sigma = np.sqrt((1 - self.sigma**2) * x), self.sigma
        around = np.maximum(centre + sigma * np.linspace(-4.6, 1.5, 100), 1e-9 * sigma)
        planned = np.hstack([around, sigma * np.geomspace(1e-4, 1, 90) + 0 * x]) ** 2
        return x, np.log1p(self.p * planned), chance_above(planned, x, sigma)

    def _plans(self, rate):
        t = np.expm1(rate) / self.p
        kept = max(np.searchsorted(self.edges, t) - 3, 0)
        top = t - (t - self.edges[kept]) * np.r_[np.geomspace(1, 1e-4, 25), 0]
        weight = -np.diff(np.exp(-np.r_[self.edges[:kept], top]))
        parts = zip(self.table, self._tabulate(top), strict=True)
        x, carried, success = (np.vstack([lower[:kept], upper]) for lower, upper in parts)
        shortfall = rate - np.log1p(self.p * x)
        longest = rate / self.min_rate - 1 if self.min_rate else 1e30
        needed = np.expm1(np.minimum(shortfall / max(longest, 1e-30), 100)) / self.p
        length = np.hstack([shortfall / carried, 0 * needed + longest, 0 * needed])
        at_limit = chance_above(needed, x, self.sigma)
        success = np.hstack([success, at_limit, 0 * needed]) * (length <= longest)
        return np.exp(-t), weight, length, success

    def least_outage(self, rate):
        first, weight, _, success = self._plans(rate)
        return 1 - first - weight @ success.max(axis=1)

    def value(self, rate):
        """The best objective at this initial rate; −inf if the limit cannot be met."""
        first, weight, length, success = self._plans(rate)
        earned = success / (1 + length) if self.objective == "average_rate" else -length
        rows = np.arange(weight.size)

        def at(price):
            best = rows, (earned + price * success).argmax(axis=1)
            return np.array([1 - first - weight @ success[best], weight @ earned[best]])

        def value(outage, earned):
            if self.objective == "average_rate":
                return rate * (first + earned)
            return rate * (1 - outage) / (1 - earned)

        low, high = 1e-9, 1e25
        if self.objective == "throughput":
            low = 1e4
            for _ in range(12):
                low = rate / max(value(*at(low)), 1e-20)
        if at(low)[0] <= self.limit:
            return value(*at(low))
        if at(high)[0] > self.limit:
            return -np.inf
        for _ in range(16):
            middle = np.sqrt(low * high)
            low, high = (middle, high) if at(middle)[0] > self.limit else (low, middle)
        risky, safe = at(low), at(high)
        return value(*(safe + (risky - safe) * (self.limit - safe[0]) / (risky[0] - safe[0])))

    def best(self):
        """The best objective over the initial rates that the product searches."""
        t = np.expm1(self.min_rate) / self.p + np.geomspace(1e-3 * min(self.limit, 0.1), 12, 20)
        rates = np.log1p(self.p * t)
        top = max(np.log1p(40 * self.p), self.min_rate + 1, 2 * self.min_rate)
        rates = np.r_[rates, self.min_rate * np.array([1, 1.3, 1.6, 2, 2.7]), top / 2, top]
        rates = rates[(rates > 0) & (rates >= self.min_rate) & (rates <= top)]
        found = {rate: self.value(rate) for rate in rates}
        for _ in range(9):
            rates = sorted(found)
            best = rates.index(max(found, key=found.get))
            for other in rates[max(best - 1, 0) : best + 2]:
                if (middle := (other + rates[best]) / 2) not in found:
                    found[middle] = self.value(middle)
        return max(found.values())
