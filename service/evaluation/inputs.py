"""Scenarios that give the same fields and make the same choices, and so go through together."""

from typing import Any, Literal, NamedTuple

import numpy as np

from paharq_core.arrays import Floats, Rows
from paharq_core.schemes.registry import find_scheme
from paharq_core.schemes.scheme import Scheme

Question = Literal["rate", "optimize", "required_snr"]


class Group(NamedTuple):
    size: int
    numbers: dict[str, Floats]
    choices: dict[str, Any]

    @classmethod
    def of_one(cls, request: dict[str, Any]) -> "Group":
        numbers, choices = {}, {}
        for name, value in request.items():
            if isinstance(value, str):
                choices[name] = value
            else:
                numbers[name] = np.array([value], dtype=np.float64)
        return cls(1, numbers, choices)

    def take(self, rows: Rows) -> "Group":
        numbers = {name: values[rows] for name, values in self.numbers.items()}
        return Group(next(iter(numbers.values())).size, numbers, self.choices)

    def has(self, *names: str) -> bool:
        """Whether any of these is given."""
        return not self.numbers.keys().isdisjoint(names)

    @property
    def scheme(self) -> Scheme:
        return find_scheme(self.choices["scheme"], self.choices["method"])
