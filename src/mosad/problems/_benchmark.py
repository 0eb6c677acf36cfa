"""`Benchmark`: a built-in problem, with a compiled function and a known front."""

from __future__ import annotations

import importlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mosad._errors import InputError
from mosad._model.problem import Problem, spec_of
from mosad.problems._catalogue import find
from mosad.problems._fronts import Instance

_USUAL_BUDGET = 100_000


class Benchmark(Problem):
    """A built-in problem, as `mosad.problems.get` returns it. All objectives are minimised.

    Attributes:
        front_is_partial: True where `pareto_front()` is only part of the true front, as it is
            for DTLZ5 and DTLZ6 above three objectives, and for WFG3 above two.

    Examples:
        >>> import mosad
        >>> bnh = mosad.problems.get("BNH")
        >>> bnh.evaluate([[1, 1], [2, 2]]).tolist()
        [[8.0, 32.0], [32.0, 18.0]]
        >>> bool((bnh.constraints([1, 1]) <= 0).all())
        True
    """

    name: str

    def __init__(self, name: str, n_obj: int | None = None, n_var: int | None = None) -> None:
        entry = find(name)
        m = entry.objectives(n_obj)
        n = entry.variables(m, n_var)
        n_con = m if entry.n_con is None else entry.n_con
        super().__init__(
            self.evaluate,
            bounds=entry.bounds(n),
            constraints=self.constraints if n_con else None,
            vectorized=True,
            name=entry.name,
        )
        kernels = importlib.import_module(f"{__package__}.{entry.module}")
        spec = spec_of(self)
        spec.kernel = getattr(kernels, entry.name.lower().replace("-", "_"))
        self._n_obj, self._n_con = spec.n_obj, spec.n_con = m, n_con
        spec.default_budget = _USUAL_BUDGET
        spec.source = {"benchmark": entry.name, "n_obj": m, "n_var": n}
        self._front = entry.front
        self.front_is_partial = m > entry.whole_front_up_to

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return self._n_obj

    @property
    def n_con(self) -> int:
        """The number of constraints."""
        return self._n_con

    def evaluate(self, X: ArrayLike, /) -> np.ndarray:
        """The objectives of each row of a matrix, or of one vector.

        Raises:
            InputError: The rows do not have `n_var` numbers.
        """
        return np.ascontiguousarray(self._outputs(X)[..., : self._n_obj])

    def constraints(self, X: ArrayLike, /) -> np.ndarray:
        """The constraints of each row of a matrix, or of one vector: feasible at 0 and below."""
        return np.ascontiguousarray(self._outputs(X)[..., self._n_obj :])

    def pareto_front(self, *, repeats: bool = False) -> np.ndarray | None:
        """Distinct points all over the true front, or None where it has no closed form.

        Args:
            repeats: Keep the rows that the CEC 2009 reference sets of UF6 and UF8 to 10 repeat.
                They weight IGD, so keep them to compare with published values.
        """
        if self._front is None:
            return None
        F = self._front(Instance(self.n_obj, self.n_var, self.evaluate))
        return F if repeats else F[np.sort(np.unique(F, axis=0, return_index=True)[1])]

    def __repr__(self) -> str:
        return f"<Benchmark {self.name}: {self.n_var} variables, {self.n_obj} objectives>"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.n_obj, self.n_var)

    def _outputs(self, X: Any) -> np.ndarray:
        from mosad.problems._rows import evaluate_rows

        designs = self._checked(X)
        outputs = np.empty((*designs.shape[:-1], self._n_obj + self._n_con))
        evaluate_rows(spec_of(self).kernel, np.atleast_2d(designs), np.atleast_2d(outputs))
        return outputs

    def _checked(self, X: Any) -> np.ndarray:
        """Always a copy: a read-only or strided array would have Numba compile once more."""
        try:
            designs = np.array(X, dtype=np.float64, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.name} takes rows of {self.n_var} numbers: {error}") from error
        if designs.ndim not in (1, 2) or designs.shape[-1] != self.n_var:
            raise InputError(
                f"{self.name} has {self.n_var} variables here, but the designs have shape "
                f"{designs.shape}. Give one row a design, or pass n_var to mosad.problems.get."
            )
        return designs
