"""A cantilever bracket: as light, stiff and cheap as can be, without yielding.

Run it with `mosad run examples/bracket.py:problem`, or `python examples/bracket.py`.
The materials' figures are round, made-up values.
"""

from typing import Any

import mosad

LENGTH, LOAD = 400.0, 1500.0  # mm, N
# Density in kg/mm³, Young's modulus and yield strength in MPa, price in € for each kg.
MATERIALS = {
    "aluminium": (2.7e-6, 70e3, 270.0, 6.0),
    "steel": (7.85e-6, 205e3, 350.0, 1.5),
    "carbon fibre": (1.6e-6, 110e3, 600.0, 45.0),
}


def evaluate(design: dict[str, Any]) -> dict[str, float]:
    """The bracket is some identical plates side by side, loaded at the tip."""
    density, modulus, strength, price = MATERIALS[design["material"]]
    width, height = design["plates"] * design["thickness"], design["height"]
    mass = density * width * height * LENGTH
    stress = 6 * LOAD * LENGTH / (width * height**2)
    return {
        "mass": mass,
        "stiffness": modulus * width * height**3 / (4 * LENGTH**3),  # N/mm
        "cost": price * mass + 0.8 * design["plates"],
        "safety": strength / stress,
        "slenderness": height / design["thickness"],
        "stress": stress,
    }


problem = mosad.Problem(
    evaluate,
    variables={
        "height": mosad.Real(20, 120),
        "thickness": mosad.Real(1, 12),
        "plates": mosad.Integer(1, 4),
        "material": mosad.Choice(list(MATERIALS)),
    },
    objectives={"mass": "min", "stiffness": "max", "cost": "min"},
    constraints={"safety": ">= 2", "slenderness": "<= 25"},
    units={
        "height": "mm",
        "thickness": "mm",
        "mass": "kg",
        "stiffness": "N/mm",
        "cost": "€",
        "stress": "MPa",
    },
    name="bracket",
)

if __name__ == "__main__":
    result = mosad.optimize(problem, budget=5_000, seed=1)
    print(result)
    print(result.pick(where="mass <= 1.5"))
