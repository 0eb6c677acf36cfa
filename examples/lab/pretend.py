"""Stands in for the laboratory: python pretend.py next.csv results.csv

It works out a result for each suggested experiment, and adds the rows to the sheet of results. The
formulas are made up.
"""

import csv
import math
import sys
from pathlib import Path

# The rate at 70 °C for each minute, the most that can be converted, and the price of a batch.
CATALYSTS = {"Pd": (0.03, 0.98, 11.0), "Ni": (0.008, 0.85, 4.0)}


def measure(catalyst: str, temperature: float, time: float) -> dict[str, float]:
    """Heat speeds up the reaction, but it speeds up the product's decay still more."""
    rate, most, price = CATALYSTS[catalyst]
    converted = most * (1 - math.exp(-rate * time * math.exp((temperature - 70) / 22)))
    decayed = 1 - math.exp(-1.2e-4 * time * math.exp((temperature - 70) / 13))
    return {
        "yield": round(100 * converted * (1 - decayed), 1),
        "cost": round(price + time * (0.02 + 2e-4 * (temperature - 20)), 2),
        "impurity": round(0.2 + 100 * converted * decayed, 2),
    }


suggested, sheet = map(Path, sys.argv[1:])
rows = list(csv.DictReader(suggested.read_text(encoding="utf-8-sig").splitlines()))
is_new = not sheet.exists()
with sheet.open("a", encoding="utf-8", newline="") as file:
    writer = csv.DictWriter(file, list(rows[0]))
    if is_new:
        writer.writeheader()
    for row in rows:
        writer.writerow(
            row | measure(row["catalyst"], float(row["temperature"]), float(row["time"]))
        )
print(f"Added {len(rows)} results to {sheet}.")
