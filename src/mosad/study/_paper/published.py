"""The paper's Tables 4 to 9 as printed, and which of their figures are in doubt."""

from __future__ import annotations

import csv
import functools
from importlib import resources

import numpy as np

CREDIT = (
    "The paper's figures are from Vargas-Martínez, Rangel-Valdez, Fernández, Gómez-Santillán and "
    "Morales-Rodríguez, Math. Comput. Appl. 2023, 28(2), 38, doi:10.3390/mca28020038 (CC BY 4.0)."
)
BUDGET = 100_000

_NOT_THE_CURVE = (
    "The paper's reference set cannot be the curve that is used here: above three objectives the "
    "true front is more than that curve, and the paper does not say what it used."
)
_PART_OF_THE_FRONT = (
    "Above three objectives the curve that is used here is only part of the true front, and the "
    "paper does not say what it used."
)
#: By indicator, problem and number of objectives.
DOUBTS = {
    ("hv", "DTLZ7", 10): "Table 4 ends this reference point with 21.0, which leaves almost no "
    "volume: the paper itself has 0 and 6e-6.",
    ("hv", "UF10", 3): "Table 5's reference point for UF10 repeats that of UF9.",
    ("igd", "DTLZ5", 5): _NOT_THE_CURVE,
    ("igd", "DTLZ5", 10): _NOT_THE_CURVE,
    ("igd", "DTLZ6", 5): _PART_OF_THE_FRONT,
    ("igd", "DTLZ6", 10): _PART_OF_THE_FRONT,
    ("igd", "DTLZ7", 10): "Table 8's row for 10 objectives repeats its row for 5.",
}


@functools.cache
def reference_points() -> dict[tuple[str, int], np.ndarray]:
    """Tables 4 and 5, by problem and number of objectives, in the paper's order."""
    return {
        (row["problem"], int(row["n_obj"])): np.array(row["reference_point"].split(), dtype=float)
        for row in _rows("paper_hv_reference_points.csv")
    }


@functools.cache
def results() -> dict[tuple[str, str, int], dict[str, str]]:
    """Tables 6 to 9, by indicator, problem and number of objectives."""
    rows = _rows("paper_results.csv")
    return {(row["indicator"], row["problem"], int(row["n_obj"])): row for row in rows}


def _rows(name: str) -> list[dict[str, str]]:
    text = (resources.files("mosad.study._paper") / "data" / name).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines()))
