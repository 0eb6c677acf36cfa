"""Letting the compiled step call the user's perturbation, acceptance, cooling and decomposition.

So they work with all else that the step does. An exception cannot pass through compiled code: the
annealer keeps it, ends the step with stand-ins for the parts, and then raises it.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from mosad._anneal import decomposition, perturbation
from mosad._anneal.annealer import Annealer
from mosad._anneal.stated_parts import PARTS, code_of
from mosad._jit import Callback
from mosad._model.space import Space
from mosad._proposers.own_move import Move, part_raised, part_returned
from mosad._search.plan import Plan
from mosad.parts import tchebycheff

#: For each part that returns a number: its least and greatest value, and the remedy for any other.
_ANSWERS = {
    "acceptance": (0.0, math.inf, "it must return a probability, from 0 to 1."),
    "cooling": (0.0, 1e300, "it must return the next temperature, a finite number of at least 0."),
    "decomposition": (-1.7e308, 1.7e308, "it must return one finite number."),
}
_NUMBERS = (float, Real, np.bool_)
#: These also serve where a stored run is only looked at, and so has none of its functions.
_STAND_INS: dict[str, Callable[..., float]] = {
    "acceptance": lambda new, old, temperature: 0.0,
    "cooling": lambda temperature, level: temperature,
    "decomposition": tchebycheff,
}


class OwnParts:
    """The callbacks of one search, and the random numbers of its perturbation."""

    def __init__(self, annealer: Annealer, space: Space, plan: Plan) -> None:
        self._annealer, s = annealer, annealer.state
        self.rng = np.random.default_rng([plan.seed, *b"perturbation"])
        parts = plan.settings._functions()
        arguments: dict[str, Callable[[], tuple[Any, ...]]] = {
            "acceptance": lambda: (s.arguments[0].copy(), s.arguments[1].copy(), s.temperature),
            "cooling": lambda: (s.temperature, s.level),
            "decomposition": lambda: ((rows := s.arguments.copy())[0], rows[1], rows[2]),
        }
        self._calls = {
            name: self._asking(name, parts[name], arguments[name])
            for name in parts.keys() & arguments
        }
        if s.perturbation == perturbation.OWN:
            self._calls["perturbation"] = self._perturbing(parts["perturbation"], space)
        self._callbacks = {name: Callback(call) for name, call in self._calls.items()}
        s.own_parts = [
            ctypes.cast(self._callbacks.get(name, Callback()), ctypes.c_void_p).value or 0
            for name in PARTS
        ]

    def orient(self) -> None:
        """Find out whether the decomposition takes its weights as directions, where that matters.

        It does if it prefers a point that lies along the weights to that point's mirror image.
        """
        s = self._annealer.state
        matters = s.offers or s.move_weights or s.aspiration.size
        if s.decomposition == decomposition.OWN and s.m > 1 and matters:
            weight, values = np.r_[9.0, np.ones(s.m - 1)] / (s.m + 8), []
            for f in (weight, weight[::-1]):
                s.arguments[:] = f, weight, 0 * weight
                values.append(self._calls["decomposition"](0, 0))
            if values[0] < values[1]:
                s.decomposition = decomposition.OWN_DIRECTIONS

    def _asking(
        self, setting: str, part: Any, arguments_now: Callable[[], tuple[Any, ...]]
    ) -> Callable[[int, int], float]:
        annealer, stand_in, (low, high, remedy) = (
            self._annealer,
            _STAND_INS[setting],
            _ANSWERS[setting],
        )
        function = code_of(part) or stand_in

        def ask(_: int, __: int) -> float:
            try:
                if not annealer.has_part_error:
                    try:
                        answer = function(*arguments_now())
                    except Exception as error:
                        raise part_raised(setting, part, error, arguments_now()) from error
                    if isinstance(answer, _NUMBERS) and low <= float(answer) <= high:
                        return float(answer)
                    raise part_returned(setting, part, answer, remedy)
            except BaseException as error:
                annealer.stop_for(error)
            return stand_in(*arguments_now())

        return ask

    def _perturbing(self, part: Any, space: Space) -> Callable[[int, int], float]:
        annealer, s = self._annealer, self._annealer.state
        move = Move(part if code_of(part) else lambda current, *_: current, space, s)

        repairs = s.mixed or not space.is_box  # The compiled step repairs a box of reals sooner.

        def perturb(i: int, slot: int) -> float:
            try:
                annealer.genes[slot] = move(s.current[i], self.rng, repairs=repairs)
            except BaseException as error:
                annealer.stop_for(error)
                return 0.0
            return 1.0

        return perturb
