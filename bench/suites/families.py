"""Four families of scikit-learn's classifiers on its bundled digits: the error against the size."""

from __future__ import annotations

import functools
import math
import warnings
from typing import Any

from mosad import Choice, Integer, Real

VARIABLES: dict[str, Any] = {
    "family": Choice(["forest", "linear", "svm", "neighbours"]),
    "components": Integer(2, 60, log=True),
    "trees": Integer(1, 40, log=True, when="family == forest"),
    "leaves": Integer(4, 300, log=True, when="family == forest"),
    "penalty": Real(1e-2, 1e4, log=True, when="family == linear"),
    "c": Real(1e-1, 1e3, log=True, when="family == svm"),
    "gamma": Real(1e-5, 1e-1, log=True, when="family == svm"),
    "k": Integer(1, 15, when="family == neighbours"),
    "kept": Integer(20, 900, log=True, when="family == neighbours"),
}


@functools.cache
def _data() -> list[Any]:
    from sklearn.datasets import load_digits
    from sklearn.decomposition import PCA
    from sklearn.model_selection import train_test_split

    X, y = load_digits(return_X_y=True)
    return train_test_split(
        PCA(60, random_state=0).fit_transform(X), y, test_size=0.5, random_state=0
    )


def error_and_size(d: dict[str, Any]) -> tuple[float, float]:
    """The share of wrong answers on half the data, and log10 of the count of parameters."""
    from sklearn import ensemble, linear_model, neighbors, svm

    train, test, labels, truth = _data()
    n, count = d["components"], d.get("kept")
    model = {
        "forest": lambda: ensemble.RandomForestClassifier(
            d["trees"], max_leaf_nodes=d["leaves"], random_state=0
        ),
        "linear": lambda: linear_model.RidgeClassifier(d["penalty"]),
        "svm": lambda: svm.SVC(C=d["c"], gamma=d["gamma"]),
        "neighbours": lambda: neighbors.KNeighborsClassifier(d["k"]),
    }[d["family"]]()
    with warnings.catch_warnings(action="ignore"):
        model.fit(train[:count, :n], labels[:count])
    size = {
        "forest": lambda: 3 * sum(tree.tree_.node_count for tree in model.estimators_),
        "linear": lambda: 10 * (n + 1),
        "svm": lambda: model.support_vectors_.size + model.dual_coef_.size,
        "neighbours": lambda: count * (n + 1),
    }[d["family"]]()
    return 1 - model.score(test[:, :n], truth), math.log10(size)


def suggest(trial: Any) -> dict[str, Any]:
    """The same space as one writes it for Optuna."""
    design = {"family": trial.suggest_categorical("family", VARIABLES["family"].items)}
    for name, v in list(VARIABLES.items())[1:]:
        if v.when in (None, f"family == {design['family']}"):
            ask = trial.suggest_int if isinstance(v, Integer) else trial.suggest_float
            design[name] = ask(name, v.low, v.high, log=v.log)
    return design
