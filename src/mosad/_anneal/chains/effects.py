"""Learning what a move will do, so that the best of several draws can be evaluated.

Each output is modelled as a sum of effects, one for each feature that a design has. A view says
what the features are. Every move gives one equation, which a Kalman filter with a diagonal
covariance shares out among the features that changed. An output is predicted by the view that has
lately predicted it best, and by none if none is good.
"""

from __future__ import annotations

import numpy as np

from mosad._anneal.chains.state import Chains
from mosad._jit import inlined, subroutine
from mosad._state import CHOICE, INTEGER, POSITION, State

VALUES = 0  # which item is in which place, and which value each integer has
TRENDS = 1  # how late each item comes, and how large each integer is
PAIRS = 2  # which items are neighbours
STEPS = 3  # which item follows which
# In every view, a choice counts by its value, and a member or a real by its size.

#: An integer with more values than this counts by its size.
MOST_VALUES = 32
# The filter's variances, where a feature's is 1 at first: an equation's, and a feature's least.
_NOISE, _LEAST_VARIANCE = 0.05, 0.02
# A view must have this correlation with the moves' effects, over about so many moves.
_TRUSTED, _REMEMBERED = 0.55, 500.0
# An effect of so many times the typical one is taken for a penalty, and not learnt.
_ABSURD = 1e4


@inlined
def _feature(s: State, c: Chains, view: int, genes: np.ndarray, k: int) -> tuple[int, float]:
    """The feature of gene k, and how much of it the design has."""
    kind, value, first, length = s.kind[k], genes[k], s.block[k, 0], s.block[k, 1]
    place, amount = c.first_feature[k], 1.0
    if kind == POSITION:
        item = int(value)
        if view == VALUES:
            place += item
        elif view == TRENDS:
            place, amount = c.first_feature[first] + item, 3.0 * (k - first) / length
        else:
            after = int(genes[k + 1 if k + 1 < first + length else first])
            if view == PAIRS:
                item, after = min(item, after), max(item, after)
            place = c.first_feature[first + item] + after
    else:
        span = s.upper[k] - s.lower[k]
        if kind == CHOICE or (kind == INTEGER and view == VALUES and span < MOST_VALUES):
            place += int(value - s.lower[k])
        elif span:
            amount = (value - s.lower[k]) * (3.0 if kind <= INTEGER else 1.0) / span
    # In a large space, several features share a place.
    return place & (c.totals.size - 1), amount


@subroutine
def predict(s: State, c: Chains, parent: np.ndarray, n_touched: int) -> None:
    """Put the outputs that `trial` should have into `predicted`."""
    n, predicted = s.n, c.predicted
    for j in range(n, predicted.size):
        predicted[j] = parent[j]
    for j in range(c.view.size):
        view, change = c.view[j], 0.0
        if view < c.n_views and (j == 0 or view != c.view[j - 1]):
            for t in range(n_touched):
                c.features[2 * t], c.amounts[2 * t] = _feature(s, c, view, c.trial, c.touched[t])
                place, amount = _feature(s, c, view, parent, c.touched[t])
                c.features[2 * t + 1], c.amounts[2 * t + 1] = place, -amount
        for t in range(2 * n_touched * (view < c.n_views)):
            change += c.amounts[t] * c.effects[view * c.totals.size + c.features[t], 1 + j]
        predicted[n + j] += change


@inlined
def _changed_features(
    s: State, c: Chains, view: int, row: np.ndarray, parent: np.ndarray, n_touched: int
) -> int:
    """List the features whose amounts differ, each once. Returns their number."""
    features, totals = c.features, c.totals
    for t in range(n_touched):
        features[2 * t], amount = _feature(s, c, view, row, c.touched[t])
        totals[features[2 * t]] += amount
        features[2 * t + 1], amount = _feature(s, c, view, parent, c.touched[t])
        totals[features[2 * t + 1]] -= amount
    count = 0
    for t in range(2 * n_touched):
        place = features[t]
        if abs(totals[place]) > 1e-5:
            features[count], c.amounts[count], count = place, totals[place], count + 1
        totals[place] = 0.0
    return count


@subroutine
def learn(s: State, c: Chains, row: np.ndarray, parent: np.ndarray) -> None:
    """Take in the difference between two evaluated designs."""
    n_touched, n_outputs, features, amounts = 0, c.view.size, c.features, c.amounts
    for k in range(s.n):
        after = k + 1 if k + 1 < s.block[k, 0] + s.block[k, 1] else s.block[k, 0]
        if row[k] != parent[k] or (s.kind[k] == POSITION and row[after] != parent[after]):
            c.touched[n_touched], n_touched = k, n_touched + 1
    for view in range(c.n_views):
        count = _changed_features(s, c, view, row, parent, n_touched)
        effects, variance = c.effects[view * c.totals.size :], _NOISE
        for t in range(count):
            variance += effects[features[t], 0] * amounts[t] ** 2
        for j in range(n_outputs):
            change, expected = row[s.n + j] - parent[s.n + j], 0.0
            if not abs(change) < min(_ABSURD * c.typical[j], 1e30):
                continue
            for t in range(count):
                expected += amounts[t] * effects[features[t], 1 + j]
            fit = c.fit[view * n_outputs + j]
            fit[0] += (expected * change - fit[0]) / _REMEMBERED
            fit[1] += (expected * expected - fit[1]) / _REMEMBERED
            fit[2] += (change * change - fit[2]) / _REMEMBERED
            for t in range(count):
                gain = effects[features[t], 0] * amounts[t] / variance
                effects[features[t], 1 + j] += gain * (change - expected)
        for t in range(count):
            own = effects[features[t], 0]
            left = own * (1.0 - own * amounts[t] ** 2 / variance)
            effects[features[t], 0] = max(left, _LEAST_VARIANCE)


@subroutine
def choose_views(c: Chains) -> bool:
    """Set the view of each output. Says if any is predicted at all."""
    is_predicted = False
    for j in range(c.view.size):
        c.view[j], record = c.n_views, _TRUSTED
        for view in range(c.n_views):
            fit = c.fit[view * c.view.size + j]
            correlation = fit[0] / np.sqrt(fit[1] * fit[2])
            if correlation > record:
                c.view[j], record, is_predicted = view, correlation, True
    return is_predicted
