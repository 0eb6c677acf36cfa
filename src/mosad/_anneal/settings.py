"""`Settings`: every choice that the annealer leaves open. The five algorithms are values of it."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mosad._anneal.stated_parts import (
    MOST_SUBPROBLEMS,
    PARTS,
    NamedPart,
    check_part,
    name_of,
    read_weights,
)
from mosad._errors import InputError, one_of, real_number, refuse_unknown, whole_number

# The position of each word is its code in the compiled code.
WORDS = {
    "order": ("paper", "lockstep"),
    "perturbation": ("cgo", "de", "adaptive", "moves"),
    "mutation": ("usual", "printed"),
    "repair": ("clip", "redraw"),
    "acceptance": ("engrand", "relative", "never", "worsened"),
    "decomposition": ("multiply", "divide", "sum", "pbi"),
}
_WHOLE = {
    "population": (2, MOST_SUBPROBLEMS),
    "chain_length": (1, 10**9),
    "neighbours": (2, 5_000),
    "offers": (0, 5_000),
    "archive_size": (0, 1_000_000),
}
_REAL = {
    "initial_temperature": (1e-300, 1e300),
    "final_temperature": (1e-300, 1e300),
    "cooling": (1e-9, 1),
    "scale_factor": (0, 2),
    "crossover_rate": (0, 1),
    "crossover_probability": (0, 1),
    "crossover_index": (0, 1e6),
    "mutation_probability": (0, 1),
    "mutation_index": (0, 1e6),
    "augmentation": (0, 1e6),
    "local_mating": (0, 1),
}
_OPTIONAL = {"population", "chain_length", "cooling", "mutation_probability", "neighbours"}
_OPTIONAL |= {"weights"}

_PRESETS: dict[str, dict[str, Any]] = {
    "auto": {
        "population": None,
        "chain_length": None,
        "initial_temperature": 0.005,
        "final_temperature": 1e-6,
        "cooling": None,
        "order": "lockstep",
        "perturbation": "adaptive",
        "crossover_index": 10.0,
        "acceptance": "relative",
        "decomposition": "divide",
        "normalise": True,
        "augmentation": 0.02,
        "local_mating": 0.75,
        "offers": 3,
        "move_weights": True,
        "archive_size": 1000,
        "warp_scales": True,
        "leading_chains": True,
        "restarted_chains": True,
        "fill_gaps": True,
        "push_and_pull": True,
        "discrete_chains": True,
    },
    "de": {},
    "cgo": {"perturbation": "cgo"},
    "de-published": {"crossover_rate": 0.2, "repair": "redraw"},
    "cgo-published": {"perturbation": "cgo", "mutation": "printed", "repair": "redraw"},
}
ALGORITHMS = tuple(_PRESETS)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The annealer's settings, to pass as `algorithm=`.

    Start from `Settings.preset`. The defaults are those of "de". Symbols and equation numbers are
    those of the MOSA/D paper. Four settings also take a function of your own, and `mosad.parts`
    has the stock ones.

    Attributes:
        population: N, the number of subproblems, each with its own chain. None sets it from the
            budget.
        chain_length: L, the steps of a chain at each temperature. None sets it from the budget.
        initial_temperature: Ti, the temperature at the start.
        final_temperature: Tf. The run ends when the temperature falls below it.
        cooling: The factor from one temperature to the next. None reaches Tf as the budget ends.
            A function `f(temperature, level)` returns the next temperature.
        order: "paper" runs one chain after another, a design at a time. "lockstep" steps all
            chains together, so that each step is a batch that workers can share.
        perturbation: How a candidate is made. "de" is differential evolution, "cgo" is simulated
            binary crossover (SBX) and polynomial mutation, and "adaptive" lets eight operators
            compete. The applications use "moves". A function `f(current, population, rng)` returns
            a new design. In "auto" it competes with the other methods, and elsewhere it is alone.
        repair: A variable out of bounds is put on the bound ("clip") or drawn again ("redraw").
        crossover_probability: How often "cgo" uses SBX.
        crossover_index: η of SBX. The larger it is, the nearer a child is to its parents.
        mutation_probability: How often "cgo" mutates each variable. None is 1 / objectives.
        mutation_index: η of polynomial mutation. The larger it is, the shorter the steps.
        mutation: "usual", or "printed" for Eq. 7 as the paper has it, whose steps all go upward.
        scale_factor: F of Eq. 8, by which "de" multiplies a difference of two solutions.
        crossover_rate: Cr of Eq. 9, the share of the variables that "de" changes.
        acceptance: When a chain moves to a worse candidate. "engrand" is Eq. 13, "worsened" is
            Eq. 13 over the objectives that became worse, "relative" goes by the relative change in
            the subproblem's value, and "never" is a temperature of zero. A function
            `f(new, old, temperature)` of minimised objectives returns the probability.
        decomposition: A subproblem's value is the Tchebycheff function with weights that
            "multiply" or "divide", the weighted "sum", or "pbi", the penalty-based boundary
            intersection. A function `f(f, weight, ideal)` returns a number to minimise.
        weights: A row for each subproblem, which is scaled to sum to 1. None spreads them evenly.
        normalise: Whether to learn the objectives' scales as the search goes.
        augmentation: The weight of the objectives' sum, which is added to a subproblem's value.
        neighbours: How many neighbours a subproblem has. None is N / 20, and at least 10.
        local_mating: The share of mates that are drawn from the neighbours.
        offers: How many other subproblems' solutions a candidate may replace.
        move_weights: Whether to aim crowded subproblems at gaps in the front.
        archive_size: How many non-dominated solutions to keep besides the population; 0 for none.
        warp_scales: Whether to measure an objective by its logarithm where it spans orders of
            magnitude, and to close the gap below a penalty. This and the next four need
            `normalise` and an archive.
        leading_chains: Whether a few evolution strategies go ahead of the population. They need
            `offers`, lockstep, two ordered variables or more, and at most three objectives.
        restarted_chains: Whether such strategies then start again and again, for other regions of
            the front, while they gain more than the rest of the search. They need the same.
        fill_gaps: Whether late batches are interpolated along a front of two objectives. It needs
            `offers`, lockstep and an ordered variable.
        push_and_pull: Whether half of the subproblems ignore the constraints at first. It needs
            `offers`.
        discrete_chains: Whether a few long chains do most of the search where the variables are
            mostly permutations, subsets, choices or integers. It needs "adaptive", `normalise`,
            `offers`, lockstep and an archive.

    Raises:
        InputError: A setting is unknown, or its value is not allowed.

    Examples:
        >>> import mosad
        >>> settings = mosad.Settings.preset("de", chain_length=2)
        >>> settings.population, settings.chain_length
        (100, 2)
    """

    # Table 1.
    population: int | None = 100
    chain_length: int | None = 20
    initial_temperature: float = 1.0
    final_temperature: float = 1e-6
    cooling: float | Callable[..., Any] | None = 0.98
    order: str = "paper"

    perturbation: str | Callable[..., Any] = "de"
    repair: str = "clip"
    # Table 2.
    crossover_probability: float = 1.0
    crossover_index: float = 15.0
    mutation_probability: float | None = None
    mutation_index: float = 20.0
    mutation: str = "usual"
    # Table 3.
    scale_factor: float = 0.5
    crossover_rate: float = 0.8

    # What "auto" adds to the paper.
    acceptance: str | Callable[..., Any] = "engrand"
    decomposition: str | Callable[..., Any] = "multiply"
    weights: Sequence[Sequence[float]] | np.ndarray | None = None
    normalise: bool = False
    augmentation: float = 0.0
    neighbours: int | None = None
    local_mating: float = 0.0
    offers: int = 0
    move_weights: bool = False
    archive_size: int = 0
    warp_scales: bool = False
    leading_chains: bool = False
    restarted_chains: bool = False
    fill_gaps: bool = False
    push_and_pull: bool = False
    discrete_chains: bool = False

    # A function as `perturbation` leaves no word to say whether the settings were those of "auto".
    _is_from_auto: bool = dataclasses.field(default=False, compare=False)

    def __new__(cls, *_: Any, **given: Any) -> Settings:
        refuse_unknown(given.keys() - {"_is_from_auto"}, NAMES, "setting")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, value in self._stated().items():
            if value is None and name in _OPTIONAL:
                continue
            if name in PARTS and callable(value):
                check_part(name, value)
            elif name in WORDS:
                one_of(name, value, WORDS[name])
            elif name in _WHOLE:
                vars(self)[name] = whole_number(name, value, *_WHOLE[name])
            elif name in _REAL:
                vars(self)[name] = real_number(name, value, *_REAL[name])
            elif name == "weights":
                vars(self)[name] = read_weights(value)
            elif not isinstance(value, bool):
                raise InputError(f"{name} must be True or False, but it is {value!r}.")
        vars(self)["_is_from_auto"] = self._is_adaptive
        if self.weights is not None:
            if self.population not in (None, Settings.population, len(self.weights)):
                raise InputError(
                    f"population is {self.population}, but weights has {len(self.weights)} rows. "
                    "Set population=None, and the weights decide."
                )
            vars(self)["population"] = len(self.weights)
        if self.final_temperature > self.initial_temperature:
            raise InputError(
                f"final_temperature {self.final_temperature} is above initial_temperature "
                f"{self.initial_temperature}. Lower it; for no annealing, use acceptance='never'."
            )
        if 0 < self.archive_size < 10:
            raise InputError(f"archive_size must be 0 or at least 10, not {self.archive_size}.")

    @classmethod
    def preset(cls, name: str, /, **changes: Any) -> Settings:
        """Return the settings of a named algorithm, with changes.

        Args:
            name: "auto", "de", "cgo", "de-published" or "cgo-published".
            **changes: Settings to give other values.

        Raises:
            InputError: The name or a setting is unknown, or a value is not allowed.

        Examples:
            >>> import mosad
            >>> mosad.Settings.preset("auto", population=40)
            Settings.preset('auto', population=40)
        """
        preset = dict(_PRESETS[one_of("algorithm", name, _PRESETS)], _is_from_auto=name == "auto")
        if changes.get("weights") is not None:  # The user's own weights stay where they are.
            preset["move_weights"] = False
        return cls(**{**preset, **changes})

    def __repr__(self) -> str:
        name, changes = self._nearest_preset()
        listed = "".join(f", {key}={shown(value, repr)}" for key, value in changes.items())
        return f"Settings.preset({name!r}{listed})"

    @property
    def _is_adaptive(self) -> bool:
        """Whether the operators of "auto" compete, perhaps beside the user's own."""
        return self.perturbation == "adaptive" or (
            callable(self.perturbation) and self._is_from_auto
        )

    def _stated(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in NAMES}

    def _functions(self) -> dict[str, Any]:
        """The parts that are functions, by setting."""
        return {name: getattr(self, name) for name in PARTS if callable(getattr(self, name))}

    def _describe(self) -> dict[str, Any]:
        """The settings as JSON, which holds a function's name but not its code."""
        described = self._stated()
        for name, part in self._functions().items():
            described[name] = {"name": name_of(part), "source": getattr(part, "source", None)}
            described["_is_from_auto"] = self._is_from_auto
        if self.weights is None:
            del described["weights"]
        return described

    @classmethod
    def _from_description(
        cls, described: Mapping[str, Any], functions: Mapping[str, Any] | None = None
    ) -> Settings:
        """The inverse of `_describe`. A part that is not among `functions` cannot be called."""
        named = {k: NamedPart(**v) for k, v in described.items() if isinstance(v, dict)}
        return cls(**{**described, **named, **(functions or {})})

    def _nearest_preset(self) -> tuple[str, dict[str, Any]]:
        """The preset that differs least from these settings, and the differences."""
        options, stated = [], self._stated()
        for name in _PRESETS:
            if not callable(self.perturbation) or (name == "auto") == self._is_from_auto:
                preset = _preset_values(name, self.weights)  # type: ignore[arg-type]
                options.append((name, {k: v for k, v in stated.items() if v != preset[k]}))
        return min(options, key=lambda option: len(option[1]))

    def _label(self) -> str:
        """Such as "de" or "de (chain_length=2)"."""
        if self.perturbation == "moves":
            return "moves"
        name, changes = self._nearest_preset()
        listed = ", ".join(f"{key}={shown(value)}" for key, value in changes.items())
        return f"{name} ({listed})" if changes else name


#: Those that users may give.
NAMES = tuple(field.name for field in dataclasses.fields(Settings) if field.name[0] != "_")


@functools.lru_cache(maxsize=16)
def _preset_values(name: str, weights: Any) -> dict[str, Any]:
    """The preset's settings, as far as these weights leave them unchanged."""
    return Settings.preset(name, weights=weights)._stated() | {"weights": None}


def shown(value: Any, as_text: Callable[[Any], str] = str) -> str:
    """A setting's value in a label: a function by its name, and the weights by their shape."""
    if isinstance(value, tuple | list | np.ndarray):
        return f"<{len(value)} by {len(value[0])}>"
    return name_of(value) if callable(value) else as_text(value)
