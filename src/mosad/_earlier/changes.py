"""How today's problem differs from the one that made some results."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Mapping

import numpy as np

from mosad._earlier.sources import Source
from mosad._errors import InputError
from mosad._evaluation.digests import changed_parts, code_digests
from mosad._files.cells import fold
from mosad._files.options import listing
from mosad._model.spec import ProblemSpec
from mosad._model.variables.cells import is_empty


def changes_since(
    spec: ProblemSpec, source: Source, columns: Mapping[str, int], is_allowed: np.ndarray
) -> list[str]:
    """Refuse a variable that has gone, and warn of other units or code. Returns the notes.

    Args:
        is_allowed: For each row, whether today's problem allows its design. Only those matter.
    """
    notes, before = [], source.before
    for name in before.space.variables if before else ():
        if name not in spec.space.variables and (place := source.variable_column(name)) is not None:
            cells = itertools.compress(source.table.columns[place], is_allowed)
            values = {str(cell) for cell in cells if not is_empty(cell)}
            if len(values) > 1:
                raise InputError(
                    f"{source.name} was made with the variable {name!r}, which the problem no "
                    "longer has, so its results may not hold. Keep it among the variables, as a "
                    "constant with the value that it has now."
                )
            notes += [
                f"{source.name} was made with {name} = {value}, which the problem no longer has."
                for value in values
            ]
    units = {name: source.unit(place, name) for name, place in columns.items()}
    return notes + warn_of_changes(spec, source.name, units, before.code if before else None)


def warn_of_changes(
    spec: ProblemSpec, name: str, units: Mapping[str, str], code: Mapping[str, str] | None
) -> list[str]:
    """Compare with the units and the digests of code that some results were made with."""
    notes = [
        f"The unit of {output} is {unit}, but in {name} it is {units[output]}. The values were not "
        "converted. If they need to be, correct them in a table, and give that as earlier results."
        for output, unit in (spec.units or {}).items()
        if unit and units.get(output) and _plainly(units[output]) != _plainly(unit)
    ]
    if parts := changed_parts(code, code_digests(spec)):
        notes.append(
            f"Since {name} was made, {listing(parts)} {'has' if len(parts) == 1 else 'have'} "
            "changed. Its results are taken to hold all the same. If they do not, begin a new run "
            "without them."
        )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return notes


def _plainly(unit: str) -> str:
    """Letter case counts only in a first letter that may be a prefix, as in mW and MW."""
    has_prefix = unit[0] in "mM" and (len(unit) == 2 or unit[1:2].isupper())
    return (unit[0] if has_prefix else "") + fold(unit).replace(" ", "").replace("°", "")
