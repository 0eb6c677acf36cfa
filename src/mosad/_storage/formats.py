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
VERSIONS = {"run": 1, "options": 1, "journal": 3, "checkpoint": 3, "result": 3, "sampler": 3}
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

    from mosad._state import NO_REVIEW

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


def _checkpoint_from_2(metadata: Metadata, arrays: Metadata) -> None:
    """The annealer, the samples of a noisy run and the discrete chains go on as they were. The
    other methods start afresh, and the results that they were waiting for go to the population."""
    import numpy as np

    from mosad._model.plain import from_plain, to_plain
    from mosad._state import CHAINS, ELSEWHERE, NUMBER, POPULATION

    def origin(operator: int) -> tuple[int, int]:
        """The operator and the source that one number stood for."""
        if operator >= 2**60:
            return operator - 2**60, CHAINS
        return (0, ELSEWHERE) if operator > 8 else (operator, POPULATION)

    def candidate(old: tuple[Any, ...]) -> tuple[Any, ...]:
        return *old[:2], *origin(old[2])

    state = metadata["state"]
    names = {"history_count": "n_records", "history_stride": "record_stride"}
    methods = {"resampling": "repeats", "chains": "discrete chains"}
    methods |= {"warping": "warped scales", "push_pull": "push and pull"}
    state.pop("resampling.points", None)
    for fields in (state, arrays):
        for old in list(fields):
            method, _, key = old.partition(".")
            if key and method in methods:
                names[old], state[f"{methods[method]}.version"] = f"{methods[method]}.{key}", 1
            if old in names:
                fields[names[old]] = fields.pop(old)
    n, m, known = state["n"], state["m"], state["budget"] - metadata["plan"]["budget"]
    state.update(horizon=state["budget"], unlinked=0, next_owner=0)
    state |= {"allocator.notes": [], "allocator.stage": [known, False, False]}
    arrays["operator"], arrays["source"] = np.transpose(
        list(map(origin, arrays["operator"].tolist()))
    )
    metadata["late"] = to_plain({n: candidate(c) for n, c in from_plain(metadata["late"]).items()})
    unabsorbed = [(n, candidate(c), values) for n, c, values in from_plain(metadata["unabsorbed"])]
    metadata["unabsorbed"] = to_plain(unabsorbed)

    held = np.vstack([arrays["best"], arrays["archive"][: state["archive_count"]]])
    held[:, n : n + m] *= arrays["sign"]
    held[:, -2] = np.where(np.isfinite(held[:, n:-2]).all(axis=1) & (m > 0), 0.0, np.inf)
    rows = arrays.pop("observed", held[held[:, NUMBER] != 0])
    rows = rows[~np.isin(rows[:, NUMBER], [each[0] for each in unabsorbed])]
    arrays["records"] = arrays["history"]
    arrays["history"] = rows[np.unique(rows[:, NUMBER], return_index=True)[1]]
    if models := metadata.pop("models", None):  # They had their own starts and their own memory.
        queued = [each[0] for each in from_plain(models["queued"])]
        arrays["starts"], arrays["seen"] = np.reshape(queued, (-1, n)), arrays["seen"][:0]
        state.update(next_start=0, n_given=known + len(queued), n_seen=0)
        state["n_designs"] = state["n_designs"] or {"float": "inf"}


def _result_from_1(metadata: Metadata, arrays: Metadata) -> None:
    metadata["plan"].update(prefer=metadata.pop("prefer"), prefer_is_whole=False)


_MIGRATIONS: dict[tuple[str, int], Callable[[Metadata, Metadata], None]] = {
    ("checkpoint", 1): _checkpoint_from_1,
    ("checkpoint", 2): _checkpoint_from_2,
    ("result", 1): _result_from_1,
    ("result", 2): lambda metadata, arrays: None,  # Only the plan has gained a key.
}
