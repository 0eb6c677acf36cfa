"""What each variable does along the front: stay the same, sit on a bound, or follow a trend."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from mosad._analysis.columns import Column
from mosad._analysis.explaining.strip import LOG, Finding, Strip, bars, how_many
from mosad._analysis.summary import counted, shortened, shown
from mosad._files.options import listing
from mosad._model.variables import Variable

SAME, ON_BOUND = "same", "on a bound"
# A variable is nearly the same if nine designs in ten lie within this share of its range, and a
# positive one also within this factor: the range may be far wider than the useful values.
_NARROW, _NARROW_FACTOR = 0.04, 1.2
# A value is on a bound if it is within this share of the range, and this share of a bound that is
# not 0.
_AT_RANGE, _AT_BOUND = 0.005, 0.02
# That is worth saying of this share of the designs. A variable with no effect drifts on to its
# bounds by chance, so for it the second share is needed.
_OFTEN, _OFTEN_IF_IDLE = 0.2, 0.6
# A variable follows an objective if the rank correlation over so many designs is this strong.
_FEWEST_FOR_TREND, _TREND = 8, 0.8
_MOST_WORDS = 8


def explain_variables(columns: Mapping[str, Column], idle: Collection[str] = ()) -> list[Finding]:
    """A finding for each variable that is free to vary. Permutations have none.

    Args:
        idle: The variables that are known to have next to no effect on any objective.
    """
    objectives = {c.name: c.numbers() for c in columns.values() if c.sense}
    findings = []
    for column in columns.values():
        variable = column.variable
        if variable is None or variable._count() == 1 or variable._gene_kind() == "permutation":
            continue
        rows = [i for i, cell in enumerate(column.cells) if cell is not None or not variable.when]
        own = dataclasses.replace(column, cells=[column.cells[i] for i in rows])
        if not rows:
            found = Finding(column.label, f"No design here has it: it needs {variable.when}.")
        elif variable._is_range:
            ranks = {name: _ranks(values[rows]) for name, values in objectives.items()}
            found = _number(own, variable, ranks, _OFTEN_IF_IDLE if column.name in idle else _OFTEN)
        else:
            found = (_choice if variable._choices else _subset)(own, variable)
        if 0 < len(rows) < len(column.cells):
            among = f"It applies to {how_many(len(rows), len(column.cells))}, with {variable.when}."
            tags = tuple(tag for tag in found.tags if tag != SAME)
            found = dataclasses.replace(found, text=f"{among} {found.text}", tags=tags)
        findings.append(found)
    return findings


def _number(
    column: Column, variable: Variable, ranks: dict[str, np.ndarray], often: float
) -> Finding:
    assert variable._bounds
    values, (low, high), is_log = column.numbers(), variable._bounds, variable._is_log
    lifted = np.append(values, [low, high])
    lifted = np.log(lifted) if is_log else lifted
    places = (lifted[:-2] - lifted[-2]) / (lifted[-1] - lifted[-2])
    total, count, tags = len(values), variable._count(), []
    least, most = np.sort(values)[[total // 20, -1 - total // 20]].tolist()
    is_narrow = np.ptp(places[(values >= least) & (values <= most)]) <= _NARROW
    if total == 1:
        sentences = [f"It is {column.text(least)}."]
    elif not np.ptp(values):
        tags, sentences = [SAME], [f"It is always {column.text(least)}."]
    elif is_narrow and (is_log or low <= 0 or most <= _NARROW_FACTOR * least):
        inside = int(((values >= least) & (values <= most)).sum())
        where = _between(column, least, most)
        tags, sentences = [SAME], [f"It is {where} in {how_many(inside, total)}."]
    else:
        where = _between(column, values.min(), values.max())
        sentences = [f"It is {where}{_trend(values, ranks)}."]
    for word, bound, distances in (("lower", low, places), ("upper", high, 1 - places)):
        near = distances <= _AT_RANGE
        if bound and not is_log:
            near &= np.abs(values - bound) <= _AT_BOUND * abs(bound)
        # With few possible values, some designs are on a bound by chance; with two, all are.
        if count > 2 and near.mean() >= max(often, 1.5 / count) and near.sum() >= min(total, 3):
            if total == 1 or (SAME in tags and near.mean() >= 0.9):
                sentences = []
            tags.append(ON_BOUND)
            among = f" in {how_many(near.sum(), total)}" if total > 1 else ""
            sentences.append(f"It sits on its {word} bound of {column.text(bound)}{among}.")
    labels = [(0.0, column.number(low)), (100.0, column.number(high)), *[LOG] * is_log]
    strip = Strip(labels, bars(places))
    return Finding(column.label, " ".join(sentences), tuple(dict.fromkeys(tags)), strip)


def _between(column: Column, low: float, high: float) -> str:
    ends = [column.text(low), column.text(high)]
    return ends[0] if ends[0] == ends[1] else f"between {ends[0]} and {ends[1]}"


def _trend(values: np.ndarray, objectives: dict[str, np.ndarray]) -> str:
    if len(values) < _FEWEST_FOR_TREND:
        return ""
    own = _ranks(values)
    correlations = {name: float(own @ ranks) for name, ranks in objectives.items()}
    name = max(correlations, key=lambda name: round(abs(correlations[name]), 6))
    if abs(correlations[name]) < _TREND:
        return ""
    return f", and {'rises' if correlations[name] > 0 else 'falls'} as {name} rises"


def _ranks(values: np.ndarray) -> np.ndarray:
    """Centred and of length 1, so that the product of two is Spearman's correlation."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - counts / 2)[places] - len(values) / 2
    return ranks / (np.linalg.norm(ranks) or 1.0)


def _choice(column: Column, variable: Variable) -> Finding:
    counts, total = Counter(map(_word, column.cells)), len(column.cells)
    unused = [word for word in map(_word, variable._items) if word not in counts]
    if total == 1:
        return Finding(column.label, f"It is {next(iter(counts))}.")
    if len(counts) == 1:
        return Finding(column.label, f"It is always {next(iter(counts))}.", (SAME,))
    used = [f"{word} ({counted(count, 'design')})" for word, count in counts.most_common()]
    never = f" None of these designs has {_either(unused)}." if unused else ""
    return Finding(column.label, f"It is {_either(used)}.{never}")


def _either(words: list[str]) -> str:
    if len(words) > _MOST_WORDS:
        words = [*words[: _MOST_WORDS - 1], f"any of {len(words) - _MOST_WORDS + 1:,} others"]
    return " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _subset(column: Column, variable: Variable) -> Finding:
    counts = Counter(_word(item) for cell in column.cells for item in cell)
    words, total = list(map(_word, variable._items)), len(column.cells)
    sizes = sorted({min(map(len, column.cells)), max(map(len, column.cells))})
    sentences = [f"It holds {' to '.join(map(str, sizes))} of the {len(words):,} items."]
    always = [word for word in words if counts[word] == total]
    never = [word for word in words if not counts[word]]
    if always and total > 1:
        sentences.append(f"Every design has {listing(always, _MOST_WORDS)}.")
    if never and total > 1:
        sentences.append(f"No design has {_either(never)}.")
    is_same = total > 1 and len(always) + len(never) == len(words)
    return Finding(column.label, " ".join(sentences), (SAME,) if is_same else ())


def _word(item: object) -> str:
    return shortened(shown(item), 60)
