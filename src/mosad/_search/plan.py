"""`Plan`: the choices that decide a run's result, as they are stored with it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mosad._anneal.settings import Settings
from mosad._errors import InputError, whole_number

MOST_EVALUATIONS = 10**15


@dataclass(frozen=True)
class Plan:
    """The checked keywords of `optimize` that bear on the result.

    Attributes:
        prefer: A hoped-for value, or None, for each objective, in the user's signs.
        prefer_is_whole: False where `prefer` came from a dict, and may stop short of the last.
        batch_size: None leaves it to the proposer.
        surrogate_up_to: The largest budget at which surrogates are used. The budget may grow.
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

    @property
    def surrogate(self) -> bool:
        """Whether designs are chosen with surrogate models."""
        return self.budget <= self.surrogate_up_to

    @property
    def takes_unscored(self) -> bool:
        """Whether a broken limit without objectives guides the search. The paper's presets, whose
        results must not change, count it as a failure."""
        return self.settings.perturbation == "adaptive"

    def describe(self) -> dict[str, Any]:
        """The plan as JSON."""
        return {**vars(self), "settings": dict(vars(self.settings))}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Plan:
        """The inverse of `describe`."""
        return cls(**{**description, "settings": Settings(**description["settings"])})


def check_budget(budget: Any) -> int:
    """The budget as an int."""
    return whole_number("budget", budget, 1, MOST_EVALUATIONS)


def wrong_preference_length(given: int, n_obj: int) -> InputError:
    """The error for a preference that does not fit the objectives."""
    return InputError(
        f"prefer is for {given} objectives, but there are {n_obj}. Name only those that exist, "
        "or list a value for each, with None where any will do."
    )
