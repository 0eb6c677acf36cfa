"""The version of each stored kind, and the migrations that bring older files up to it.

To change a format, raise its version here, add a migration, and add a fixture beside the old ones.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mosad._errors import InputError
from mosad._version import __version__

Metadata = dict[str, Any]

#: "run" is run.json and the folder's layout, and "options" is resume.json.
VERSIONS = {"run": 1, "options": 1, "journal": 2, "checkpoint": 2, "result": 2, "sampler": 2}
VERSIONS["study run"] = 1


def stamp(kind: str) -> Metadata:
    """The keys with which every stored file begins."""
    return {"format_version": VERSIONS[kind], "mosad_version": __version__}


def check_version(kind: str, version: Any, path: object) -> None:
    """Refuse what a later release wrote."""
    if version > VERSIONS[kind]:
        raise NewerFormat(
            f"{path} has format version {version}, which is newer than this mosad can read "
            f"({VERSIONS[kind]}). Upgrade mosad."
        )


class NewerFormat(InputError):
    """A file that is whole, but that only a later release can read."""


def migrate(kind: str, version: int, metadata: Metadata, arrays: Metadata) -> None:
    """Bring the content of a checkpoint or a result up to date, in place."""
    for older in range(version, VERSIONS[kind]):
        _MIGRATIONS[kind, older](metadata, arrays)


def _checkpoint_from_1(metadata: Metadata, arrays: Metadata) -> None:
    import numpy as np

    from mosad._anneal.state import NO_REVIEW

    state = metadata["state"] = metadata.pop("numbers")
    state["epsilon"], state["initial_epsilon"] = state.pop("slack"), state.pop("initial_slack")
    arrays["aspiration"], arrays["extreme_points"] = arrays.pop("wish"), arrays.pop("champions")
    first, last = state["n_evals"] + 1, state["n_evals"] + state["count"]
    n_starts = len(arrays["starts"])
    state.update(n_given=n_starts, next_start=min(last, n_starts), n_pending=0, number_offset=0)
    state.update(review_at=NO_REVIEW, warped=0, relaxed=0)
    arrays["knots"] = arrays["heights"] = np.zeros((0, 0))
    arrays["leeway"] = np.zeros(state["size"])
    arrays["log_genes"] = arrays["log_integers"] = arrays["free"][:0]
    arrays["items"] = np.arange(state["n"]) - arrays["block"][:, 0]
    arrays["subset_sizes"] = arrays["block"] * [0, 1]
    if metadata["plan"]["settings"]["perturbation"] == "adaptive" and not len(arrays["seen"]):
        state["n_designs"] = {"float": "inf"}  # This asks for `Annealer.begin_memory`.
    plan = metadata["plan"]
    plan["prefer"], plan["prefer_is_whole"] = metadata.pop("preference")
    metadata.update(revision=1, first_number=first, last_number=last, last_handed=last)
    metadata.update(
        late={"dict": []},
        asks={"dict": []},
        unabsorbed=[],
        streak=[],
        starts=arrays["starts"].tolist(),
    )
    metadata["pending"] = [first + slot for slot in metadata.pop("open")]


def _result_from_1(metadata: Metadata, arrays: Metadata) -> None:
    metadata["plan"].update(prefer=metadata.pop("prefer"), prefer_is_whole=False)


_MIGRATIONS: dict[tuple[str, int], Callable[[Metadata, Metadata], None]] = {
    ("checkpoint", 1): _checkpoint_from_1,
    ("result", 1): _result_from_1,
}
