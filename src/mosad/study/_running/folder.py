"""The study folder: what it holds, and the check that it holds one study only."""

from __future__ import annotations

import dataclasses
import json
import os
import shutil
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from mosad._errors import InputError, StorageError
from mosad._files.atomic import write_atomically
from mosad._files.lock import lock_folder
from mosad._storage.npz import NpzFile
from mosad._version import __version__
from mosad.study._running.records import Record
from mosad.study._spec import fingerprint
from mosad.study._spec.design import Study, Trial

FORMAT_VERSION = 1
MANIFEST = "study.json"
_KIND = "study run"
# For each release whose studies a later one continues, the presets that differ between the two.
_CHANGED_PRESETS = {("0.1.0", "0.3.0"): ("auto",), ("0.2.0", "0.3.0"): ("auto",)}
_STORES = ("records", "fronts")
_NEW_FOLDER = "Choose another folder, or replace it with --overwrite (overwrite=True in Python)."


class StudyFolder:
    """A study folder that this process alone may write to, until it is closed."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).absolute()
        self._shown = os.fspath(path)
        self._manifest: dict[str, Any] = {}
        self._refuse_if_foreign()
        self._lock = lock_folder(path, "study")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def open_for(self, study: Study, *, overwrite: bool) -> dict[Trial, Record]:
        """Make the folder this study's, and return the runs that it holds already."""
        stored = self._read_manifest(forgiving=overwrite)
        described = json.loads(json.dumps(_describe(study)))
        trials = {trial.key: trial for trial in study.trials()}
        records: dict[Trial, Record] = {}
        if not overwrite:
            if "fingerprints" not in stored:
                self._renew_fingerprints(stored, described)
            for file in sorted(self.path.glob("records/*/*.npz")):
                key = f"{file.parent.name}/{file.stem}"
                if change := _change(trials.get(key), key, stored, described):
                    raise InputError(f"{self._shown} holds another study: {change}. {_NEW_FOLDER}")
                if record := self._read_record(trials[key]):
                    records[trials[key]] = record
            self._check_releases(records, [t for t in trials.values() if t not in records])
        self._remove_reports(stored.get("reports", ()))
        for name in _STORES if overwrite else ():
            if (self.path / name).exists():
                shutil.rmtree(self.path / name)
        for draft in self.path.glob("**/.*.draft"):  # What a killed process was writing.
            draft.unlink()
        self._manifest = {"format_version": FORMAT_VERSION, **described}
        self._write_manifest([])
        return records

    def keep(self, trial: Trial, record: Record, front: str) -> None:
        """Store a run. The record goes last: a run with one is whole."""
        write_atomically(self.path / front_file(trial), front)
        facts = {"n_evals": record.n_evals, "seconds": record.seconds, "version": record.version}
        arrays = {
            "F": record.F,
            "moments": np.array([(n, len(F)) for n, F in record.curve], dtype=np.int64),
            "curve": np.vstack([record.F[:0], *(F for _, F in record.curve)]),
        }
        NpzFile(_KIND, facts, arrays).write(self._record_file(trial))

    def publish(self, reports: Mapping[str, str | bytes]) -> None:
        """Write tables and figures, and note them, so that none outlives its study."""
        self._write_manifest([*self._manifest["reports"], *reports])
        for name, content in reports.items():
            write_atomically(self.path / name, content)

    def _renew_fingerprints(self, stored: dict[str, Any], wanted: dict[str, Any]) -> None:
        """Take on trust the old fingerprints that can no longer be made, and say so."""
        for part in ("problems", "algorithms"):
            for key, new in wanted[part].items():
                old = stored.get(part, {}).get(key)
                own = {
                    n: v for n, v in new.items() if str(v).startswith(fingerprint.WITH_OWN_OBJECTS)
                }
                if own and isinstance(old, dict):
                    old.update(own)
                    warnings.warn(
                        f"{self._shown} is from an earlier release, so the code of {key} cannot be "
                        "compared with that of its stored runs, and is taken to be the same. If "
                        "you have changed it, give --overwrite (overwrite=True in Python).",
                        stacklevel=5,
                    )

    def _record_file(self, trial: Trial) -> Path:
        return self.path / "records" / f"{trial.key}.npz"

    def _read_record(self, trial: Trial) -> Record | None:
        """The stored run, or None where it is damaged and has to be made again."""
        try:
            stored = NpzFile.read(self._record_file(trial), _KIND)
        except InputError:
            return None
        if not (self.path / front_file(trial)).is_file():
            return None
        moments = stored.arrays["moments"].reshape(-1, 2)
        pieces = np.split(stored.arrays["curve"], moments[:, 1].cumsum())
        curve = list(zip(moments[:, 0].tolist(), pieces, strict=False))
        return Record(stored.arrays["F"], curve=curve, **stored.metadata)

    def _refuse_if_foreign(self) -> None:
        entries = self.path.iterdir() if self.path.is_dir() else ()
        names = {entry.name for entry in entries if not entry.name.startswith(".")}
        if names and MANIFEST not in names:
            raise StorageError(
                f"{self._shown} cannot be a study folder: it holds other files ({min(names)}). "
                "Choose a new or empty one."
            )

    def _check_releases(self, records: dict[Trial, Record], missing: list[Trial]) -> None:
        """Runs of two releases are mixed only where the two are known to be comparable."""
        earlier = {trial: r.version for trial, r in records.items() if r.version != __version__}
        changes = {each: _CHANGED_PRESETS.get((each, __version__)) for each in earlier.values()}
        if missing and (unknown := [each for each in changes if changes[each] is None]):
            raise InputError(
                f"{self._shown} holds runs of mosad {min(unknown)}, which may search differently "
                f"from this one, {__version__}. Finish the study with that release. {_NEW_FOLDER}"
            )
        to_run = {trial.algorithm for trial in missing if trial.algorithm.kind == "annealer"}
        for trial, version in earlier.items():
            if trial.algorithm in to_run and trial.algorithm.definition in (changes[version] or ()):
                warnings.warn(
                    f"{self._shown} holds runs of {trial.algorithm.label} by mosad {version}, "
                    f"which differs from {__version__}. The tables will mix the two. For "
                    "runs of one release, give --overwrite (overwrite=True in Python).",
                    stacklevel=5,
                )
                return

    def _read_manifest(self, *, forgiving: bool) -> dict[str, Any]:
        path = self.path / MANIFEST
        if not path.exists():
            return {}
        try:
            stored = json.loads(path.read_text(encoding="utf-8-sig"))
            newer = stored["format_version"] > FORMAT_VERSION
            parts = (stored[part] for part in ("problems", "algorithms", "rules"))
            whole = newer or all(isinstance(part, dict) for part in parts)
        except (ValueError, KeyError, TypeError):
            newer = whole = False
        if newer:
            raise InputError(
                f"{path} has format version {stored['format_version']}, which is newer than this "
                f"mosad can read ({FORMAT_VERSION}). Upgrade mosad."
            )
        if not whole and not (forgiving and (self.path / "records").is_dir()):
            raise InputError(f"{path} is damaged, or is not a study's. {_NEW_FOLDER}")
        return dict(stored) if whole else {}

    def _write_manifest(self, reports: list[str]) -> None:
        self._manifest["reports"] = reports
        write_atomically(self.path / MANIFEST, json.dumps(self._manifest, indent=2) + "\n")

    def _remove_reports(self, names: Any) -> None:
        for file in [f for where in ("*", "tables/*", "figures/*") for f in self.path.glob(where)]:
            if file.relative_to(self.path).as_posix() in names:
                file.unlink()


def front_file(trial: Trial) -> str:
    """Where a run's front is, within the folder."""
    return f"fronts/{trial.key}.csv"


def _describe(study: Study) -> dict[str, Any]:
    return {
        "problems": {case.key: fingerprint.describe_case(case) for case in study.cases},
        "algorithms": {each.key: fingerprint.describe_algorithm(each) for each in study.algorithms},
        "seeds": study.seeds,
        "fingerprints": fingerprint.VERSION,
        "rules": dataclasses.asdict(study.rules),
    }


def _change(
    trial: Trial | None, key: str, stored: dict[str, Any], wanted: dict[str, Any]
) -> str | None:
    """Why a stored run is not one of this study's, if it is not."""
    if trial is None:
        return f"this one lacks the problem, budget, algorithm or seed of its run {key}"
    for part, entry in (("problems", trial.case), ("algorithms", trial.algorithm)):
        if name := _difference(stored.get(part, {}).get(entry.key), wanted[part][entry.key]):
            return f"{entry.label} has changed in its {name}"
    name = _difference(stored.get("rules"), wanted["rules"])
    return name and f"the setting {name} has changed"


def _difference(old: Any, new: dict[str, Any]) -> str | None:
    """The first key whose value differs."""
    known = old if isinstance(old, dict) else {}
    return next((name for name, value in new.items() if known.get(name, ...) != value), None)
