"""Where the report draws the cities of a tour."""

from __future__ import annotations

from typing import Any

import numpy as np

from mosad._apps.tsp.read import TspInstance

_MOST_MAPS, _LANDMARKS = 4, 60


def maps_of(instance: TspInstance) -> dict[str, Any]:
    """As JSON: the cities' names, and a map for each of the first objectives.

    A map's longer side runs from 0 to 10,000. Without coordinates, the costs place the cities.
    """
    maps: list[dict[str, Any]] = []
    for name, costs, given in zip(
        instance.objectives[:_MOST_MAPS], instance.costs, instance.points, strict=False
    ):
        points = _laid_out(costs) if given is None else given
        points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1.0)
        places = np.rint(10_000 * points).astype(int).tolist()
        maps.append({"name": name, "estimated": given is None, "points": places})
    is_numbered = instance.cities == tuple(str(i + 1) for i in range(len(instance.cities)))
    return {"maps": maps, "cities": None if is_numbered else list(instance.cities)}


def _laid_out(costs: np.ndarray) -> np.ndarray:
    """Points whose distances resemble the costs: landmark scaling (de Silva and Tenenbaum)."""
    marks = np.unique(np.linspace(0, len(costs) - 1, _LANDMARKS).astype(int))
    distances = costs[marks] / 2 + costs[:, marks].T / 2
    # A huge cost stands for a missing road, and must not squeeze all the others together.
    usual = 4 * np.median(distances) or 1.0
    squares = np.minimum(distances / usual, 1.0) ** 2
    among = squares[:, marks]
    centred = among - among.mean(axis=0) - among.mean(axis=1)[:, None] + among.mean()
    values, vectors = (part[..., :-3:-1] for part in np.linalg.eigh(-centred / 2))
    axes = vectors / np.sqrt(np.where(values > 1e-9, values, np.inf))
    return np.asarray((among.mean(axis=1) - squares.T) @ axes / 2)
