"""Design problems for budgets of 50 or 100 evaluations, with variables of every ordinary kind.

Those that are not taken from the other sets are textbook formulas with made-up figures.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import mosad
from mosad import Choice, Integer, Real

from . import engineering
from .case import Case, from_mosad


@dataclass(frozen=True, eq=False)
class Design:
    """`outputs` gives the objectives, minimised, then the constraints, feasible at 0 or less."""

    name: str
    variables: dict[str, Any]
    n_obj: int
    outputs: Callable[..., Sequence[float]]
    n_con: int = 0

    def as_problem(self) -> mosad.Problem:
        def constraints(design: dict[str, Any]) -> Sequence[float]:
            return self.outputs(**design)[self.n_obj :]

        return mosad.Problem(
            lambda design: self.outputs(**design)[: self.n_obj],
            variables=self.variables,
            constraints=constraints if self.n_con else None,
            name=self.name,
        )


def _from_case(case: Case, integers: Sequence[int] = ()) -> Design:
    variables = {
        f"x{i + 1}": Integer(int(low), int(high)) if i in integers else Real(low, high)
        for i, (low, high) in enumerate(case.bounds)
    }
    functions = [f for f in (case.objectives, case.constraints) if f is not None]

    def outputs(**design: float) -> list[float]:
        X = np.array([[design[name] for name in variables]], dtype=float)
        return np.hstack([f(X) for f in functions])[0].tolist()

    middle = dict(zip(variables, case.bounds.mean(axis=1), strict=True))
    return Design(case.name, variables, case.n_obj, outputs, len(outputs(**middle)) - case.n_obj)


# Density in kg/m^3, Young's modulus and allowed stress in Pa.
_METALS = {
    "steel": (7850, 210e9, 350e6),
    "aluminium": (2700, 70e9, 180e6),
    "titanium": (4500, 114e9, 600e6),
    "brass": (8500, 100e9, 200e6),
}


def _box_beam(metal: str, width: float, height: float, wall: float, ribs: int) -> list[float]:
    """A cantilever of 2 m under 8 kN: its mass and deflection, within stress and buckling."""
    density, modulus, allowed = _METALS[metal]
    inner_width, inner_height = width - 2 * wall, height - 2 * wall
    inertia = (width * height**3 - inner_width * inner_height**3) / 12
    area = width * height - inner_width * inner_height
    mass = density * (2 * area + ribs * 0.004 * inner_width * inner_height)
    stress = 16_000 * height / (2 * inertia)
    buckling = 0.9 * modulus * (wall / height) ** 2 * (1 + 0.6 * ribs)
    return [mass, 64_000 / (3 * modulus * inertia), stress / allowed - 1, stress / buckling - 1]


# Activation energies, in J/mol, of the wanted reaction and of the product's decay; and the price.
_CATALYSTS = {"Pd": (52e3, 83e3, 9.0), "Ni": (58e3, 84e3, 1.5), "Cu": (62e3, 92e3, 0.8)}
_SOLVENTS = {"water": (0.5, 0.2), "ethanol": (1.0, 1.0), "toluene": (1.6, 2.5)}  # rate, price


def _reactor(
    catalyst: str, solvent: str, kelvin: float, minutes: float, loading: float
) -> list[float]:
    """Two reactions in a row: the yield of the first one's product, and the cost of a batch."""
    forming, decaying, price = _CATALYSTS[catalyst]
    speed, solvent_price = _SOLVENTS[solvent]
    first = 4e6 * speed * loading**0.8 * math.exp(-forming / (8.314 * kelvin))
    second = 2e9 * math.exp(-decaying / (8.314 * kelvin))
    share = first / (second - first) * (math.exp(-first * minutes) - math.exp(-second * minutes))
    return [-100 * share, price * loading + solvent_price + 8e-4 * minutes * (kelvin - 280)]


def _coil_spring(coils: int, diameter: float, wire: float) -> list[float]:
    """The volume and the shear stress of a spring under 1,000 lb, in inches."""
    index = diameter / wire
    wahl = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
    stress = 8000 * wahl * diameter / (math.pi * wire**3)
    length = 1000 / stiffness + 1.05 * (coils + 2) * wire
    volume = math.pi**2 * diameter * wire**2 * (coils + 2) / 4
    return [volume, stress, stress - 189_000, length - 14, 3 - index, 1.25 - 700 / stiffness]


_FIN_METALS = {"aluminium": (205, 2700), "copper": (390, 8960), "zinc": (115, 7100)}


def _heat_sink(
    metal: str, fins: int, thickness: float, height: float, base: float, air: float
) -> list[float]:
    """Plate fins on 10 cm by 10 cm: thermal resistance and mass, within the fan's power."""
    conductivity, density = _FIN_METALS[metal]
    gap = (0.1 - fins * thickness) / (fins - 1)
    speed = air * (gap + thickness) / gap
    reynolds = speed * gap**2 / (1.6e-5 * 0.1)
    nusselt = ((0.35 * reynolds) ** -3 + (0.59 * math.sqrt(reynolds)) ** -3) ** (-1 / 3)
    transfer = 0.026 * nusselt / gap
    fin = height * math.sqrt(2 * transfer / (conductivity * thickness))
    surface = 0.2 * fins * height * math.tanh(fin) / fin + 0.1 * gap * (fins - 1)
    spreading = (0.12 / base + 400 * base) / conductivity
    pressure = 2.2e-5 * speed / gap**2 + 0.45 * speed**2
    mass = density * (0.01 * base + 0.1 * fins * thickness * height)
    return [1 / (transfer * surface) + spreading, mass, pressure * air * 0.1 * height - 0.6]


def _turning(tool: str, speed: float, feed: float, passes: int) -> list[float]:
    """Turning 6 mm off a bar: cost and roughness, within the lathe's power and force."""
    constant, exponent, price = {
        "carbide": (330, 0.25, 4.0),
        "coated": (460, 0.3, 7.0),
        "ceramic": (900, 0.45, 22.0),
    }[tool]
    depth = 6 / passes
    minutes = passes * 75 / (speed * feed)
    life = (constant / (speed * (feed / 0.2) ** 0.45 * depth**0.2)) ** (1 / exponent)
    force = 1900 * depth * feed**0.75
    roughness = 40 * feed**2 + 0.25 * depth**0.7 + 2.5 * math.exp(-(((speed - 60) / 50) ** 2))
    cost = minutes * (0.8 + (price + 1.6) / life) + 0.25 * passes
    return [cost, roughness, force * speed / 60_000 - 7, force - 2200]


# Density in kg/m^3, shear modulus in Pa, conductivity in W/(m K), and the price of a cubic metre.
_CORES = {
    "foam": (40, 4e6, 0.025, 250),
    "balsa": (150, 1.2e8, 0.06, 900),
    "wool": (110, 6e6, 0.04, 120),
}


def _sandwich_panel(core: str, depth: float, skin: float) -> list[float]:
    """A wall panel over 3 m: mass, cost, deflection and heat loss."""
    density, shear, conductivity, price = _CORES[core]
    deflection = 1055 / (35e9 * skin * (depth + skin) ** 2) + 1125 / (shear * depth)
    heat_loss = 1 / (0.17 + depth / conductivity)
    return [density * depth + 5400 * skin, price * depth + 27_000 * skin, deflection, heat_loss]


#: The surrogates were tuned on these.
TUNED = [
    _from_case(engineering.FOUR_BAR_TRUSS),
    _from_case(engineering.CRASHWORTHINESS),
    _from_case(engineering.violation_as_objective("RE24", engineering.HATCH_COVER)),
    _from_case(from_mosad("ZDT3", n_var=6)),
    _from_case(from_mosad("welded-beam")),
    _from_case(from_mosad("OSY")),
    _from_case(from_mosad("TNK")),
    _from_case(engineering.DISC_BRAKE, integers=[3]),
    Design(
        "box-beam",
        {
            "metal": Choice(list(_METALS)),
            "width": Real(0.03, 0.2),
            "height": Real(0.04, 0.4),
            "wall": Real(0.001, 0.012, log=True),
            "ribs": Integer(0, 8),
        },
        2,
        _box_beam,
        n_con=2,
    ),
    Design(
        "reactor",
        {
            "catalyst": Choice(list(_CATALYSTS)),
            "solvent": Choice(list(_SOLVENTS)),
            "kelvin": Real(300, 420),
            "minutes": Real(2, 600, log=True),
            "loading": Real(0.05, 5, log=True),
        },
        2,
        _reactor,
    ),
]

#: These were set aside until the surrogates' design was settled.
HELD_OUT = [
    _from_case(engineering.TWO_BAR_TRUSS),
    Design(
        "coil-spring",
        {"coils": Integer(1, 32), "diameter": Real(0.6, 3), "wire": Real(0.2, 0.5)},
        2,
        _coil_spring,
        n_con=4,
    ),
    Design(
        "heat-sink",
        {
            "metal": Choice(list(_FIN_METALS)),
            "fins": Integer(5, 40),
            "thickness": Real(3e-4, 2e-3),
            "height": Real(0.01, 0.08),
            "base": Real(0.001, 0.012),
            "air": Real(0.5, 8, log=True),
        },
        2,
        _heat_sink,
        n_con=1,
    ),
    Design(
        "turning",
        {
            "tool": Choice(["carbide", "coated", "ceramic"]),
            "speed": Real(40, 400),
            "feed": Real(0.05, 0.6, log=True),
            "passes": Integer(1, 6),
        },
        2,
        _turning,
        n_con=2,
    ),
    Design(
        "sandwich-panel",
        {"core": Choice(list(_CORES)), "depth": Real(0.02, 0.2), "skin": Real(4e-4, 3e-3)},
        4,
        _sandwich_panel,
    ),
]
