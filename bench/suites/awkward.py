"""Problems of four kinds on which a search by decomposition is apt to fail.

The defaults were not tuned on those in `HELD_OUT`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .case import Case, Rows, box, from_mosad, from_pymoo


def _columns(*columns: np.ndarray) -> np.ndarray:
    return np.column_stack(columns)


# Objectives that span orders of magnitude.


def _cantilever(heights: np.ndarray) -> np.ndarray:
    """Mass and deflection of a beam of eight segments."""
    return _columns(heights.sum(axis=1), (np.arange(1, 9) ** 2 / heights**3).sum(axis=1))


def _pipeline(diameters: np.ndarray) -> np.ndarray:
    """Cost in euros and pressure drop in pascals of six pipes of 200 m, by Darcy and Weisbach."""
    flows = np.linspace(0.06, 0.01, 6)
    drop = 8 * 0.02 * 200 * 1000 * flows**2 / (np.pi**2 * diameters**5)
    return _columns((200 * 900 * diameters**1.4).sum(axis=1), drop.sum(axis=1))


def _shaft(diameters: np.ndarray) -> np.ndarray:
    """Mass in kg, and the cycles to fatigue by Basquin's law, which are maximised."""
    stress = 32 * np.linspace(200, 900, 5) / (np.pi * diameters**3)
    return _columns(1233 * (diameters**2).sum(axis=1), -1 / ((stress / 9e8) ** 6).sum(axis=1))


def _shield(thickness: np.ndarray) -> np.ndarray:
    """Mass in kg/m², cost and the share of radiation let through, for five layers in cm."""
    mass, cost = thickness @ [113, 79, 23, 10, 190], thickness @ [250, 70, 3, 20, 6000]
    return _columns(mass, cost, np.exp(-(thickness**0.9) @ [0.8, 0.47, 0.15, 0.07, 1.25]))


def _error_rate(power: np.ndarray) -> np.ndarray:
    """Watts, and the mean bit error rate of ten channels."""
    return _columns(power.sum(axis=1), np.exp(-power * np.linspace(4, 12, 10)).mean(axis=1) / 2)


def _spanning(case: Case) -> Case:
    """Score the last objective by its logarithm, or nearly any front would score alike."""

    def scored(F: np.ndarray) -> np.ndarray:
        return _columns(F[:, :-1], np.sign(F[:, -1]) * np.log(np.abs(F[:, -1])))

    return replace(case, scored=scored)


def _changed(name: str, case: Case, change: Rows) -> Case:
    return replace(case, name=name, objectives=lambda X: change(case.objectives(X)))


# A penalty on one objective.


def _penalised(name: str, case: Case, excess: Rows, size: float, slope: float = 0.0) -> Case:
    """Where `excess` is positive, the last objective gains `size`, and `slope` for each unit."""

    def objectives(X: np.ndarray) -> np.ndarray:
        F, over = case.objectives(X), excess(X)
        F[:, -1] = np.where(over > 0, size + slope * over + F[:, -1] * (size == 0), F[:, -1])
        return F

    return replace(case, name=name, objectives=objectives, scored=lambda F: F[F[:, -1] < 1e3])


# Constraints that lead away from the front.


def _offsets(X: np.ndarray) -> np.ndarray:
    """The mean square distance of all variables but the first from their best values."""
    return ((X[:, 1:] - np.random.default_rng(0).uniform(0.2, 0.8, X.shape[1] - 1)) ** 2).mean(1)


def _bowl(X: np.ndarray) -> np.ndarray:
    g = 1 + 90 * _offsets(X)
    return _columns(X[:, 0], g * (1 - np.sqrt(X[:, 0] / g)))


def _moat(X: np.ndarray) -> np.ndarray:
    """A wide infeasible band lies between most designs and the front."""
    g = 90 * _offsets(X)
    return _columns((g - 0.1) * (6 - g))


def _decoy(X: np.ndarray) -> np.ndarray:
    """The violation falls away from the front, to a minimum that is not feasible."""
    g = 90 * _offsets(X)
    return _columns(np.minimum(20 * (g - 0.2), 1 + 0.1 * np.abs(g - 12)))


def _mount(X: np.ndarray) -> np.ndarray:
    """Mass in kg and sag in mm of a machine's mount, with eight struts of these diameters in mm."""
    return _columns(0.004 * (X**2).sum(axis=1), (np.linspace(20, 90, 8) / X**2).sum(axis=1))


def _resonance(X: np.ndarray) -> np.ndarray:
    """Its natural frequency in Hz must be clear of the machine's range, from 14 to 45 Hz."""
    frequency = 15.8 / np.sqrt(_mount(X)[:, 1])
    return _columns(np.minimum(frequency - 14, 45 - frequency))


# Many variables.


def _two_bowls(X: np.ndarray) -> np.ndarray:
    centres = np.random.default_rng(1).uniform(-3, 3, (2, X.shape[1]))
    return ((X[:, None] - centres) ** 2).mean(axis=2)


def _dome(X: np.ndarray) -> np.ndarray:
    a, b = X[:, :2].T * np.pi / 2
    on_sphere = _columns(np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a))
    return (1 + 30 * _offsets(X[:, 1:]))[:, None] * on_sphere


def _heating(power: np.ndarray) -> np.ndarray:
    """Cost in euros, and mean square error in K², of heating a room for 96 quarters of an hour."""
    hours = np.arange(96) / 4
    lags = hours[:, None] - hours
    warmth = power @ np.where(lags >= 0, 0.5 * np.exp(-np.abs(lags) / 1.5), 0).T
    wanted = 8 + 4 * np.sin(hours * np.pi / 12)
    price = 0.06 + 0.02 * np.cos(hours * np.pi / 6)
    return _columns(power @ price, ((warmth - wanted) ** 2).mean(axis=1))


_ZDT1, _DTLZ2 = from_mosad("ZDT1", n_var=10), from_mosad("DTLZ2", 3)

TUNED_ON: list[Case] = [
    _spanning(Case("cantilever", box(8, 0.01, 5), 2, _cantilever)),
    _spanning(Case("shaft", box(5, 0.01, 0.1), 2, _shaft)),
    _spanning(Case("shield", box(5, 0, 10), 3, _shield)),
    _spanning(_changed("exponential-ZDT1", _ZDT1, lambda F: _columns(F[:, 0], 1e8 ** F[:, 1]))),
    _penalised("penalty-ZDT1", _ZDT1, lambda X: 0.2 - X[:, 0], 1e12),
    _penalised("sloping-penalty-ZDT1", _ZDT1, lambda X: 0.3 - X[:, 0], 0, 1e9),
    _penalised("penalty-DTLZ2", _DTLZ2, lambda X: X[:, 0] - 0.6, 1e9),
    _penalised(
        "penalty-mount", Case("", box(8, 5, 40), 2, _mount), lambda X: 15 - X[:, 7], 1e6, 1e6
    ),
    *(from_pymoo(name) for name in ("DC2DTLZ1", "DC2DTLZ3", "DC3DTLZ1")),
    Case("moat", box(15, 0, 1), 2, _bowl, _moat),
    Case("bowl-n100", box(100, 0, 1), 2, _bowl),
    Case("two-bowls-n100", box(100, -5, 5), 2, _two_bowls),
]
HELD_OUT: list[Case] = [
    _spanning(Case("pipeline", box(6, 0.02, 1), 2, _pipeline)),
    _spanning(Case("error-rate", box(10, 0, 5), 2, _error_rate)),
    *(from_pymoo(name) for name in ("DC1DTLZ3", "DC3DTLZ3")),
    Case("decoy", box(12, 0, 1), 2, _bowl, _decoy),
    Case("resonance", box(8, 5, 80), 2, _mount, _resonance),
    Case("dome-n200", box(200, 0, 1), 3, _dome),
    Case("heating-n96", box(96, 0, 10), 2, _heating),
]
