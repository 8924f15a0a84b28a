"""Decides whether a predictor antenna is worth it, and says so in words that a buyer can act on.

`compare` calls this with its *options*, which are the answers for the ways to equip a vehicle. The
*rival* is the best of those with no predictor. The *figure* is the name of the result that ranks
them: a rate, where more is better, or the required SNR, where less is.
"""

import math
from typing import NamedTuple

from service.models import words
from service.models.comparison import ComparedOption, Vehicle

# A smaller lead is within the accuracy of the two figures.
_CLEAR_SHARE = 0.03
_CLEAR_DB = 0.3
_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine")


def lead(figure: str, one: ComparedOption, other: ComparedOption) -> float:
    """By how much `one` is better: in dB of the required SNR, or as a share of the other's rate."""
    own = getattr(one, figure)
    others = getattr(other, figure)
    if figure.endswith("_db"):
        return float(others - own)
    return float(own / others - 1) if others else math.inf if own else 0.0


def rounded_up(metres: float) -> float:
    """A separation rounded up to a whole centimetre, so that one can build it."""
    return math.ceil(round(metres * 100, 6)) / 100


def _counted(count: int, noun: str) -> str:
    number = _NUMBERS[count - 1] if count <= len(_NUMBERS) else count
    return f"{number} {noun}{'s' * (count > 1)}"


def described(option: ComparedOption) -> str:
    """An option's antennas in words, such as "one antenna and one predictor"."""
    antennas = _counted(option.antennas, "antenna")
    if option.option == Vehicle.PREDICTOR:
        ahead = 1 if option.beam else option.antennas // 2
        return f"{_counted(option.antennas - ahead, 'antenna')} and {_counted(ahead, 'predictor')}"
    if option.option == Vehicle.COMBINED:
        return f"{antennas} combined"
    harq = "ordinary HARQ" if option.option == Vehicle.ORDINARY else "better feedback"
    return f"{antennas} with {harq}"


def _shortfall(chosen: ComparedOption) -> str:
    """A sentence to append if even the chosen option needs more SNR than the link has."""
    if chosen.error or chosen.margin_db is None or chosen.margin_db >= 0:
        return ""
    short_db = math.ceil(-10 * chosen.margin_db) / 10
    return f" Even so, this link misses its goal by {short_db:g} dB. Raise the SNR by that much."


class Judge(NamedTuple):
    """Weighs a predictor against the best rival. It is worth it only with a clear lead."""

    figure: str
    rival: ComparedOption
    """The best vehicle with no predictor."""
    needed_separation_m: float
    """The separation of the antennas that matches the top speed."""

    @property
    def _in_db(self) -> bool:
        return self.figure.endswith("_db")

    def is_worth_it(self, predictor: ComparedOption) -> bool:
        if predictor.error or self.rival.error:
            return not predictor.error
        return lead(self.figure, predictor, self.rival) > self._clear_lead

    @property
    def _clear_lead(self) -> float:
        return _CLEAR_DB if self._in_db else _CLEAR_SHARE

    def verdict(self, predictor: ComparedOption, longer: ComparedOption | None = None) -> str:
        """The advice to the buyer, in a few sentences.

        `longer` is the predictor at the separation that its speed needs, if that is more than it
        has.
        """
        chosen = self.rival
        if self.is_worth_it(predictor):
            chosen = predictor
        elif longer and self.is_worth_it(longer):
            chosen = longer
        return self._advice(predictor, longer) + _shortfall(chosen)

    def _advice(self, predictor: ComparedOption, longer: ComparedOption | None) -> str:
        separation = f"{rounded_up(self.needed_separation_m):g} m"
        if self.is_worth_it(predictor):
            text = f"A predictor antenna is worth it here: {self._against_rival(predictor)}."
            if (
                longer
                and not longer.error
                and lead(self.figure, longer, predictor) > self._clear_lead
            ):
                text += f" With a separation of {separation}, the link {self._does(longer)}."
            return text
        if longer and self.is_worth_it(longer):
            return (
                f"Do not buy a predictor antenna with this separation: "
                f"{self._against_rival(predictor)}. It is worth it with a separation of "
                f"{separation}, where the link {self._does(longer)}."
            )
        if self.rival.error:
            return (
                "Do not buy a predictor antenna for this: the link misses its goal with one and "
                "without. Relax the goal, or raise the SNR."
            )
        return (
            f"Do not buy a predictor antenna: {self._against_rival(predictor)}. "
            f"Use {described(self.rival)}."
        )

    def _does(self, option: ComparedOption) -> str:
        if option.error:
            return "misses its goal"
        return f"{'needs an SNR of' if self._in_db else 'delivers'} {self._amount(option)}"

    def _amount(self, option: ComparedOption) -> str:
        return words.amount(self.figure, getattr(option, self.figure), option.rate_unit)

    def _against_rival(self, predictor: ComparedOption) -> str:
        own = f"with it the link {self._does(predictor)}"
        rival = described(self.rival)
        if predictor.error or self.rival.error:
            return f"{own}, and with {rival} it {self._does(self.rival)}"
        ahead = lead(self.figure, predictor, self.rival)
        if abs(ahead) <= self._clear_lead:
            than = "about the same as"
        elif self._in_db:
            than = f"{abs(ahead):.1f} dB {'less' if ahead > 0 else 'more'} than"
        elif ahead > 9:
            than = "many times"
        else:
            than = f"{100 * abs(ahead):.0f} % {'more' if ahead > 0 else 'less'} than"
        return f"{own}, {than} the {self._amount(self.rival)} of {rival}"
