"""`Plan`: the choices that decide a run's result, as they are stored with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mosad._anneal.settings import Settings
from mosad._errors import InputError, whole_number

MOST_EVALUATIONS = 10**15
_NO_REAL_BUDGET = 10**6
NO_PREFERENCE = (
    "prefer chooses a part of a front, and one objective has none. Leave it out. To aim at a "
    "value, minimise a formula such as 'abs(gain - 20)'."
)


@dataclass(frozen=True)
class Plan:
    """The checked keywords of `optimize` that bear on the result.

    Attributes:
        prefer: A hoped-for value, or None, for each objective, in the user's signs.
        prefer_is_whole: False where `prefer` came from a dict, and may stop short of the last.
        batch_size: None leaves it to the proposer.
        surrogate_up_to: Surrogates are used in a stage of at most so many evaluations.
        is_open_ended: The run has a time limit, and was given no budget.
    """

    settings: Settings
    budget: int
    seed: int
    points: int | None
    patience: int | None = None
    prefer: list[float | None] | None = None
    prefer_is_whole: bool = True
    batch_size: int | None = None
    surrogate_up_to: int = 0
    noisy: bool = False
    is_open_ended: bool = False

    @property
    def surrogate(self) -> bool:
        """Whether surrogate models may be used, at least in the first stage."""
        return self.budget <= self.surrogate_up_to or (self.is_staged and self.surrogate_up_to > 0)

    @property
    def insists_on_surrogate(self) -> bool:
        """Whether the user has said that evaluations are so slow that models always pay."""
        return self.surrogate_up_to == MOST_EVALUATIONS

    @property
    def is_staged(self) -> bool:
        """Whether it may well be stopped early, and so is planned in growing stages."""
        is_auto = self.settings._is_adaptive
        return is_auto and (self.is_open_ended or self.budget >= _NO_REAL_BUDGET)

    @property
    def takes_unscored(self) -> bool:
        """Whether a broken limit without objectives steers the search. The paper's presets, whose
        results must not change, count it as a failure."""
        return self.settings._is_adaptive

    def describe(self) -> dict[str, Any]:
        """The plan as JSON."""
        return {**vars(self), "settings": self.settings._describe()}

    @classmethod
    def from_description(
        cls, description: Mapping[str, Any], functions: Mapping[str, Any] | None = None
    ) -> Plan:
        """The inverse of `describe`, with those of the user's parts that are at hand."""
        settings = Settings._from_description(description["settings"], functions)
        return cls(**{**description, "settings": settings})


def check_budget(budget: Any) -> int:
    """The budget as an int."""
    return whole_number("budget", budget, 0, MOST_EVALUATIONS)


def wrong_preference_length(given: int, n_obj: int) -> InputError:
    """The error for a preference that does not fit the objectives."""
    return InputError(
        f"prefer is for {given} objectives, but there are {n_obj}. Name only those that exist, "
        "or list a value for each, with None where any will do."
    )
