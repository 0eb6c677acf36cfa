"""Predicting the outputs of designs, each with a range that holds about nine times in ten."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mosad._errors import InputError
from mosad._model.spec import ProblemSpec
from mosad._proposers.models.composition import MOST_MODELLED, worst_elements
from mosad._proposers.models.encoding import Encoding, farthest_first, why_not
from mosad._proposers.models.models import MOST_ROWS, fit_model, repeated, sampled
from mosad._proposers.models.observations import LARGEST, is_penalty
from mosad._proposers.models.process import Process

#: An output with fewer results than this is not predicted.
FEWEST_RESULTS = 4
#: A normal distribution has nine tenths within so many deviations.
_RANGE = 1.645
#: Draws behind a formula's range, and the designs that are predicted at once.
_SAMPLES, _CHUNK = 99, 1_000
#: A model learns from a spread of this many results, chosen among so many.
_MOST_LEARNT, _MOST_SEEN = 2 * MOST_ROWS, 5_000


class Predictor:
    """A Gaussian process for each output, which learns from every result that holds that output.

    Args:
        genes, outputs: The designs so far, and for each its outputs by name.
    """

    def __init__(
        self, spec: ProblemSpec, genes: np.ndarray, outputs: Sequence[Mapping[str, Any]]
    ) -> None:
        if reason := why_not(spec.space):
            raise InputError(f"Models cannot predict this problem's outputs: {reason}.")
        seen = np.unique(np.linspace(0, len(genes) - 1, min(len(genes), _MOST_SEEN)).astype(int))
        self._spec, self._genes, self._outputs = spec, genes[seen], [outputs[i] for i in seen]
        self._encoding = Encoding(spec.space, None, self._genes)
        self._models = functools.cache(self._fit)

    def ranges(self, name: str, genes: np.ndarray) -> np.ndarray | None:
        """The 5th, 50th and 95th percentiles as rows. None for an output with too few numbers."""
        formulas, parts = self._spec.formulas, []
        behind = formulas.outputs_behind([name]) if formulas and name in formulas.trees else None
        if behind is not None and formulas is not None:
            widths = [len(self._models(output, True)) for output in behind]
            if 0 in widths or sum(widths) > MOST_MODELLED or formulas.words.keys() & set(behind):
                behind = None
        if behind is None and not self._models(name, False):
            return None
        for chunk in np.array_split(genes, len(genes) // _CHUNK + 1):
            parts.append(
                self._direct(name, chunk) if behind is None else self._formula(name, behind, chunk)
            )
        return np.asarray(np.hstack(parts).clip(*self._possible(name)))

    def _possible(self, name: str) -> tuple[float, float]:
        return (self._spec.ranges or {}).get(name, (-math.inf, math.inf))

    def _direct(self, name: str, genes: np.ndarray) -> np.ndarray:
        (model,) = self._models(name, False)
        mean, deviation = model.predict(self._encoding.inputs(genes, model.logs))
        sides = np.outer([-_RANGE, 0, _RANGE], np.hypot(deviation, model.noise))
        return np.asarray(model.warp.invert(mean + sides))

    def _formula(self, name: str, behind: list[str], genes: np.ndarray) -> np.ndarray:
        """The formula applied to draws from its outputs' models. A vector counts by its worst."""
        spec, models = self._spec, [self._models(output, True) for output in behind]
        assert spec.formulas is not None
        count, widths = _SAMPLES if behind else 1, list(map(len, models))
        inputs = functools.partial(self._encoding.inputs, genes)
        table = sampled([m for each in models for m in each], widths, inputs, len(genes), count)
        blocks = zip(behind, np.hsplit(table, np.cumsum(widths, dtype=int)), strict=False)
        columns = {output: block.clip(*self._possible(output)) for output, block in blocks}
        columns |= repeated(spec.space.unbounded().columns(genes, spec.formulas.variables), count)
        values = spec.formulas.of_columns(columns, len(table))[name]
        draws = np.sort(worst_elements(spec, name, values).reshape(count, -1), axis=0)
        return draws[[count // 20, count // 2, count - 1 - count // 20]]

    def _fit(self, name: str, whole: bool) -> list[Any]:
        """A model for the output's number or, with `whole`, for each of its elements."""
        found = {}
        for row, outputs in enumerate(self._outputs):
            value = outputs.get(f"{name} (all)" if whole else name, outputs.get(name))
            with contextlib.suppress(TypeError, ValueError):
                numbers = np.array(None if isinstance(value, str) else value, dtype=float).ravel()
                if np.isfinite(numbers).all():
                    found[row] = numbers.clip(-LARGEST, LARGEST)
        widths = set(map(len, found.values()))
        if (
            len(found) < FEWEST_RESULTS
            or len(widths) > 1
            or max(widths) > (MOST_MODELLED if whole else 1)
        ):
            return []
        genes, Y = self._genes[list(found)], np.array(list(found.values()))
        is_usable = ~np.any([is_penalty(y) | is_penalty(-y) for y in Y.T], axis=0)
        genes, Y = genes[is_usable], Y[is_usable]
        if len(genes) > _MOST_LEARNT:
            inputs = self._encoding.inputs(genes)
            # Half cover the space. The others lie where the search has spent its evaluations.
            rows = farthest_first(inputs, inputs[:0], _MOST_LEARNT // 2)
            rows += np.linspace(0, len(genes) - 1, _MOST_LEARNT // 2).astype(int).tolist()
            genes, Y = genes[np.unique(rows)], Y[np.unique(rows)]
        return [self._calibrated(genes, y) for y in Y.T]

    def _calibrated(self, genes: np.ndarray, y: np.ndarray) -> Any:
        model = fit_model(self._encoding, genes, y, {}, len(y))
        if isinstance(model, Process):
            model.calibrate(self._encoding.n_free)
        return model
